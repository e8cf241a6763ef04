# The forms of the pure-component correlations. T is in kelvin, and t is 1 - T/Tc. All are plain numbers.

function _or_else(value, default) = if known(value) then value else default

# DIPPR equation 101, and its slope against 1/T. With F it is also Antoine's.
function _dippr_101(T, A, B, C, D, E, F) = A + B/(T + F) + C*ln(T) + D*T^E
function _dippr_101_slope(T, B, C, D, E, F) = B*(T/(T + F))^2 - C*T - D*E*T^(E + 1)

# Wagner's ln(Psat/Pc), and its slope against Tc/T.
function _wagner(t, A, B, C, D) = (A*t + B*t^1.5 + C*t^2.5 + D*t^5) / (1 - t)
function _wagner_slope(t, A, B, C, D) = (1 - t) * (_wagner(t, A, B, C, D) + A + 1.5*B*t^0.5 + 2.5*C*t^1.5 + 5*D*t^4)

# A liquid's density by DIPPR equation 105, and by the series of the VDI Heat Atlas.
function _dippr_105(t, A, B, D) = A / B^(1 + t^D)
function _vdi_density(t, critical, A, B, C, D) = critical + A*t^0.35 + B*t^(2/3) + C*t + D*t^(4/3)

# Cp/R as a polynomial, with its integrals over T and over ln T.
function _polynomial_cp(T, A, B, C, D, E) = A + T*(B + T*(C + T*(D + T*E)))
function _polynomial_h(T, A, B, C, D, E) = T*(A + T*(B/2 + T*(C/3 + T*(D/4 + T*(E/5)))))
function _polynomial_s(T, A, B, C, D, E) = A*ln(T) + T*(B + T*(C/2 + T*(D/3 + T*(E/4))))

# Cp/R in the form of the Thermodynamics Research Center, with the same integrals.
function _trc_y(T, a6, a7) = max(T - a7, 0) / (T + a6)
function _trc_cp(T, y, a0, a1, a2, a3, a4, a5, a6) = a0 + a1/T^2*exp(-a2/T) + a3*y^2 + a4*y^8 - a5*y^6/(T + a6)^2
function _trc_h(T, y, a0, a1, a2, a3, a4, a5, a6, a7) = a0*T + (a1/a2)*exp(-a2/T) +
    (a6 + a7) * ((2*a3 + 8*a4)*ln(1 - y) + (a3 + a4)*y/(1 - y) +
        y*((a3 + 7*a4) + y*(3*a4 + y*(5/3*a4 + y*(a4 + y*(0.6*a4 + y*(a4/3 + y*((a4 - a5/(a6 + a7)^2)/7))))))))
# Here r is a7/a6, and w is (a4*a7^2 - a5)/a6^2.
function _trc_s(T, y, a0, a1, a2, a3, a4, a5, a6, a7, r, w) = a0*ln(T) + (a1/a2^2)*(1 + a2/T)*exp(-a2/T) +
    (a3*r^2 + w*r^6)*ln(1 + y/r) - (a3 + a4)*ln(1 - y) +
    y*((-w*r^5 - a4 - a3*(1 + r)) + y*((w*r^4 - a4)/2 + y*((-w*r^3 - a4)/3 + y*((w*r^2 - a4)/4 +
        y*((-w*r - a4)/5 + y*((w - a4)/6 + y*((-w/r - a4 - a5/(a7*(a6 + a7)))/7)))))))
