# Example 4.2 of de Villiers and Glasser (1981), from the first start of their Table 2. The data are exact.
#   flowsheet fit beating_wave.fs beating_wave.csv --estimate b --method continuation
param b[1..5] = [45, 2, 2.5, 1.5, 0.9], x = 0
let y = b[1] * b[2]^x * (tanh(b[3] * x) + sin(b[4] * x)) * cos(x * exp(b[5]))
