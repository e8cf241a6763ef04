param k = 2
var x ~ 1
x^2 = k
