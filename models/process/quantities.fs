# Each kind of quantity: its typical size, its bounds, and the unit it is shown in unless your file uses another.
quantity Temperature ~ 300 [K] in 1 [K]..inf
quantity Pressure ~ 1 [bar] in 1e-9 [Pa]..inf
quantity Flow ~ 1 [mol/s] in 0..inf
quantity MassFlow ~ 1 [kg/s] in 0..inf
quantity Fraction ~ 0.5 in 0..1
quantity MoleFraction ~ 0.5 in 0..inf
quantity LogRatio ~ 1
quantity Enthalpy ~ 10 [kJ/mol]
quantity Power ~ 1 [kW]

param R = 8.31446261815324 [J/(mol*K)]
param standard_T = 298.15 [K], standard_P = 1 [bar]
