"""Evaluates a fluid's two phases directly, with no stream around them."""

import flowsheet as fs


def solved(text):
    return fs.loads("import process\n" + text).solve()


def phases(fluid, states, more=""):
    """The result has `L[k]` and `V[k]` for each state (T, P, x), counted from 0."""
    T, P, x = ([state[k] for state in states] for k in range(3))
    last = len(states) - 1
    return solved(f"""
fluid f = {fluid}
param at_T[0..{last}] = {T} [K], at_P[0..{last}] = {P} [Pa], at_x[0..{last}, f] = {x}
unit L[k in 0..{last}] = f.liquid(fluid = f, T = at_T[k], P = at_P[k])
unit V[k in 0..{last}] = f.vapor(fluid = f, T = at_T[k], P = at_P[k])
for k in 0..{last}
    for c in f
        fix L[k].x[c] = at_x[k, c], V[k].x[c] = at_x[k, c]
    end
end
{more}
""")


def warnings_of(result):
    return [message["text"] for message in result.messages if message["severity"] == "warning"]
