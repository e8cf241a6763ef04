"""The compiled model is plain data, its names can be looked up, and it can be extended."""

import io
import pickle

import numpy as np
import pytest
from running import ROOT, solved

from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.lookup import find
from flowsheet.equations.differentiation import PartialDerivative
from flowsheet.equations.terms import Slots
from flowsheet.language.loader import load_file, load_text
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options
from flowsheet.steady.solve import solve_steady


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("gas_chiller", {}),
        ("dynamics/pi_controller", {"dynamic": True}),
        ("optimize/williams_otto", {"optimizing": True}),
    ],
)
def test_it_holds_nothing_of_the_compiler_and_no_syntax(example, options):
    modules = set()

    class Recorder(pickle.Pickler):
        def reducer_override(self, item):
            modules.add(type(item).__module__)
            return NotImplemented

    Recorder(io.BytesIO()).dump(compile_module(load_file(ROOT / "examples" / f"{example}.fs"), **options))
    assert "flowsheet.system.tree" in modules
    assert not [name for name in modules if name.startswith(("flowsheet.compiler", "flowsheet.language.syntax"))]


def test_a_long_chain_of_units_pickles():
    units = "".join(f"unit u{k} = Link()\nconnect u{k}.b -> u{k - 1}.a\n" for k in range(1, 600))
    text = f"model Port\nvar x\nend\nmodel Link\nport in a: Port\nport out b: Port\nb.x = a.x + 1\nend\nunit u0 = Link()\n{units}"
    system = pickle.loads(pickle.dumps(compile_module(load_text(text))))
    assert find(system, "u0.a.x")[0] == find(system, "u1.b.x")[0]


def test_an_index_may_be_made_of_params():
    result = solved("""
        param N = 4, kinds = ["a", "b"], key = "b"
        let last = N - 1
        let u[i in 0..N] = 10 * i, w[k in kinds] = if k == "a" then 1 else 2
        var x
        x = u[2]
    """)
    assert [result[name] for name in ("u[N]", "u[last]", "u[floor(N / 3)]", "u[min(N, 9, 2)]", "u[2^2 - 1]")] == [
        40,
        30,
        10,
        20,
        30,
    ]
    assert (result["w[a]"], result["w[key]"], result['w["b"]'], result["w[1]"]) == (1, 2, 2, 1)
    assert not any(name in result for name in ("u[5]", "u[x]", "u[1.5]", "w[c]", "u[1, 1]", "x[1]", "x.y", "key"))


def test_it_can_be_extended_with_the_derivative_of_an_equation():
    """The tangent of the ellipse x^2 + 4 y^2 = 8 at (2, 1) has dy/dx = -x / (4 y) = -1/2."""
    system = compile_module(load_text("var x, y ~ 2 * x\nfix x = 2\nlet r = x^2 + 4 * y^2\nellipse: r = 8\n"))
    x, y = (find(system, name)[0].reshape(1) for name in "xy")
    tape = system.new_tape()
    tape.origin = system.names.tree.origin_of(system.equations[0])
    gradient, equation = tape.allocate(1), tape.allocate(1)
    by_x, by_y = (PartialDerivative(tape, tape.origin.span).of(Slots(system.equations), by) for by in (x, y))
    tape.add(equation, tape.apply(1, "add", by_x, tape.apply(1, "mul", by_y, Slots(gradient))))
    extended = system.extended(tape, gradient, [equation])
    solution = solve_steady(Analysis(extended), extended.start.values.copy(), None, Options())
    assert solution.values[np.r_[y, gradient]] == pytest.approx([1, -0.5])
    assert len(system.equations) == 1 and system.graph.size < extended.graph.size
