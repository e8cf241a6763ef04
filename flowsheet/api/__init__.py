"""The Python interface. Import its names from `flowsheet` itself.

model                           `Model`, `load` and `loads`, with a method for each command
builder, symbolic, functions    build a model in Python, by writing statements of the language
values, spelling, sympy_text    Python and sympy values as text of the language
amounts, ranges, saved          read what the commands are given: numbers, ranges and starts
compilation, solving, studies   run the commands, for Python and for the command line
report                          what all results share
result, check, cases, optimum   the results of solve, check, sweep and trace, and optimize
simulation, fitting             the results of simulate and fit
sensitivity, equations, root    derivatives; the equations as sympy; `root`
errors                          `ModelError` and `SolveError`
"""
