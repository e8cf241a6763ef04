# Example 4.1 of de Villiers and Glasser (1981), from the first start of their Table 1. The data are exact.
#   flowsheet fit growing_wave.fs growing_wave.csv --estimate b --method continuation
param b[1..4] = [1, 8, 4, 4.412], x = 0
let y = b[1] * b[2]^x * sin(b[3] * x + b[4])
