"""Models, connections, and who decides a value."""

import random

import pytest
from running import places, refusal, solved

import flowsheet as fs

PARTS = """
model Flow
    var c ~ 1 in 0..inf, twice
    twice = 2*c
end
model Tank
    port in inlet: Flow
    port out outlet: Flow
    param k = 1
    let c = outlet.c, rate = k
    inlet.c = (1 + k) * outlet.c
end
"""


@pytest.mark.parametrize(
    ("statements", "settings", "k"),
    [
        ("unit t = Tank()", {}, 1),
        ("unit t = Tank(k = 2)", {}, 2),
        ("unit t = Tank(k = 2)\nfix t.k = 3", {}, 3),
        ("unit t = Tank(k = 2)\nfix t.k = 3", {"t.k": 4}, 4),
        ("unit t = Tank(rate = 5)", {}, 5),
        ("param a = 2, b = 3*a\nunit t = Tank(k = b)", {"a": 3}, 9),
        ("model Big extends Tank\nfix k = 6\nend\nunit t = Big()", {}, 6),
        ("model Big extends Tank\nfix k = 6\nend\nunit t = Big()\nfix t.k = 7", {}, 7),
        ("unit t = Tank(k = 2)\nfree t.k\nfix t.c = 1", {}, 11),
        ("param a = 2, b = 3*a\nunit t = Tank(k = b)\nfree a\nfix t.c = 3", {}, 3),
        ("var u\nunit t = Tank(k = u - 1)\nu * t.c = 2*u", {}, 5),
    ],
)
def test_who_decides_a_param(statements, settings, k):
    result = solved(f"{PARTS}{statements}\nfix t.inlet.c = 12", set=settings)
    assert (result["t.k"], result["t.outlet.c"]) == pytest.approx((k, 12 / (1 + k)))


def test_an_element_beats_its_array_and_one_value_fills_an_array():
    result = solved("param w[1..3] = 1\nvar x[1..3]\nfix w[2] = 5, w = 2\nfix x = w\nfree x[3]\nx[3] = 9")
    assert list(result["w"]) == [2, 5, 2]
    assert list(result["x"]) == [2, 5, 9]


def test_fixing_a_let_adds_an_equation_and_a_freed_value_is_the_start():
    result = solved("param k = -3\nlet square = k^2\nfix square = 4\nfree k")
    assert result["k"] == pytest.approx(-2)


def test_guesses_use_other_starts_and_survive_a_circle():
    assert solved("var a ~ -3, x\nguess x = a\na = 5\nx^2 = 4")["x"] == pytest.approx(-2)
    assert solved("var a ~ -3, x\nguess x = a, a = x\na = 5\nx^2 = 4")["x"] == pytest.approx(-2)
    assert solved("var a ~ -3 , b in 1..2, x\nguess b = a, x = b\na = 5\nb = 2\nx^2 = 4")["x"] == pytest.approx(2)


def test_a_stream_has_every_name_and_its_equations_count_once():
    result = solved(PARTS + "unit a = Tank(inlet.c = 8)\nunit b = Tank()\nconnect a.outlet -> b.inlet as s")
    assert [result.values[f"{name}.twice"] for name in ("a.outlet", "b.inlet", "s")] == [8, 8, 8]
    assert result.stats["equations"] == 5


def test_ports_pass_through_a_composite_unit():
    result = solved(
        PARTS
        + """
model Train
    port in inlet: Flow
    port out outlet: Flow
    param n = 2
    unit tank[1..n] = Tank()
    connect inlet -> tank[1].inlet
    for i in 2..n
        connect tank[i-1].outlet -> tank[i].inlet
    end
    connect tank[n].outlet -> outlet
end
unit train[j in 1..3] = Train(n = j)
connect train[1].outlet -> train[2].inlet
connect train[2].outlet -> train[3].inlet
fix train[3].outlet.c = 1
"""
    )
    assert result["train.inlet.c"] == pytest.approx([64, 32, 8])
    assert result.values["train[3].tank[2].outlet.twice"] == pytest.approx(4)


def test_bounds_intersect_and_the_upstream_guess_wins():
    text = "model A\nvar x ~ {}\nend\nmodel B\nvar x ~ -5 in {}\nend\nport a: A\nport b: B\nconnect a -> b\nb.x^2 = 4"
    assert solved(text.format(5, "-inf..inf"))["a.x"] == pytest.approx(2)
    assert solved(text.format(5, "-inf..-1"))["a.x"] == pytest.approx(-2)


def test_declarations_may_differ_from_unit_to_unit():
    result = solved("""
        model M
            param n = 1
            var x[1..n]
            fix x = n
            if n > 1
                let y = sum(x)
            else
                var y
                y = -1
            end
        end
        unit m[i in 1..3] = M(n = i)
        let total = sum(m[i].y for i in 1..3)
    """)
    assert result["total"] == 12


def test_an_array_may_be_defined_by_recurrence():
    result = solved(
        "param f[i in 0..4] = if i == 0 then 1 else i*f[i-1]\nvar x[1..f[3]]\nfix x = 1\nlet n = sum(x) + f[4]"
    )
    assert result["n"] == 30


def test_words_and_models_as_params():
    result = solved("""
        model Twice
            param x = 0
            let y = 2*x
        end
        model Thrice
            param x = 0
            let y = 3*x
        end
        model User
            param law = Twice, mode = "plain"
            unit inner = law(x = 5)
            let y = if mode == "plain" then inner.y else -inner.y
        end
        unit a = User()
        unit b = User(law = Thrice, mode = "flipped")
    """)
    assert (result["a.y"], result["b.y"]) == (10, -15)


def test_imports_are_relative_and_shadowed(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/base.fs").write_text("param g = 10, h = 1\nfunction weight(m) = g*m")
    (tmp_path / "lib/more.fs").write_text('import "base.fs"\nmodel Load\nlet w = weight(2) + h\nend')
    (tmp_path / "main.fs").write_text(
        'import "lib/more.fs"\nparam h = 100, pi = 3\nunit a = Load()\nlet b = h + g + pi'
    )
    result = fs.load(tmp_path / "main.fs").solve(set={"g": 20})
    assert (result["a.w"], result["b"]) == (41, 123)


@pytest.mark.parametrize("seed", range(3))
def test_statements_may_come_in_any_order(seed):
    lines = ["param n = m + 1", "param m = 1", "fix m = 2", "var x[1..n]", "fix x = s", "let s = 2*n", "let t = sum(x)"]
    random.Random(seed).shuffle(lines)
    assert solved("\n".join(lines))["t"] == 18


def test_a_long_chain_of_definitions_in_reverse():
    text = "".join(f"param p{i} = p{i + 1} + 1\n" for i in range(3000)) + "param p3000 = 0"
    assert solved(text)["p0"] == 3000


@pytest.mark.parametrize(
    ("statements", "lines", "words"),
    [
        ("param a = 1\nvar a", {1, 2}, "declared twice"),
        ("param a = b\nparam b = c\nparam c = a", {1, 2, 3}, "circular"),
        ("param a = b\nparam b = a\nvar x[1..a]", {1, 2}, "circular"),
        ("let a = b\nlet b = a", {1, 2}, "circular"),
        ("model A\nunit b = B()\nend\nmodel B\nunit a = A()\nend", {2, 5}, "circular"),
        ("model A extends B\nend\nmodel B extends A\nend", {1, 3}, "circular"),
        ("function f(x) = g(x)\nfunction g(x) = f(x)", {1, 2}, "circular"),
        ("var x\nfix x = 1\nfix x = 2", {2, 3}, "twice"),
        ("var x\nfor i in 1..2\nfix x = i\nend", {3}, "more than once"),
        ("var x in 0..1\nfix x = 2", {1, 2}, "outside its bounds"),
        ("var x in 2..1", {1}, "bounds"),
        ("var x\nparam p = 2*x", {1, 2}, "let p"),
        ("param n = 2\nvar x[1..n]\nfree n", {2, 3}, "known before solving"),
        ("var x\nif x > 0\nx = 1\nend", {2}, "known before solving"),
        ("var x[1..4]\nx[5/2] = 1", {2}, "2.5"),
        ("var x[1..2]\nx = 1", {2}, "is an array"),
        ("param w[1..3] = [1, 2]", {1}, "has 3 elements"),
        ("var x\nmodel M\nlet y = x\nend\nunit m = M()", {1, 3}, "belongs to the file"),
        ("model M\nparam volume = 1\nend\nunit m = M(volum = 2)", {4}, "'volume'"),
        ("model M\nparam k\nvar x\nx = 2*k\nend\nunit m = M()", {2, 6}, "no value"),
        ("model M\nparam k\nvar x\nlet r = k*x\nr = 1\nend\nunit m = M()", {2, 7}, "no value"),
        ("model Unused\nvar x\nx = sqr(2)\nend", {3}, "'sqrt'"),
        ("for i in 1..2\nvar x\nend", {2}, "array outside the loop"),
        (
            "model S\nvar x\nend\nport a: S\nport b: S\nport c: S\nconnect a -> b\nconnect a -> c",
            {7, 8},
            "source of more",
        ),
        ("model S\nvar x\nend\nport a: S\nport b: S\nconnect a -> b\nconnect b -> a", {6, 7}, "circular"),
        ("model S\nvar x\nend\nmodel R\nvar y\nend\nport a: S\nport b: R\nconnect a -> b", {9}, "cannot be connected"),
        ("var x[1..1e9]", {1}, "too large"),
        ("var x\nfor i in 1..1e5, j in 1..1e5\nx = 1\nend", {2}, "too large"),
    ],
)
def test_wrong_input_is_refused_at_every_line_involved(statements, lines, words):
    said = places(refusal(statements))
    assert lines <= {place["line"] for place in said}
    assert words in " ".join(place["text"] for place in said)


def test_a_connection_written_backwards():
    assert "wrong side" in refusal(PARTS + "unit a = Tank()\nunit b = Tank()\nconnect b.inlet -> a.outlet")[0]["text"]


def test_several_errors_come_in_one_run_and_none_twice():
    messages = refusal("param a = bb + 1\nvar x[1..2]\nx[3] = a\nx[1] = cc + dd\nx[2] = 1/0")
    assert [message["line"] for message in messages] == [1, 3, 4, 4, 5]


@pytest.mark.parametrize(
    "text",
    [
        "model M0\nend\n" + "".join(f"model M{i + 1}\nunit a = M{i}()\nunit b = M{i}()\nend\n" for i in range(40)),
        "function f0(x) = x\n" + "".join(f"function f{i + 1}(x) = f{i}(x) + f{i}(x)\n" for i in range(40)),
    ],
    ids=["models", "functions"],
)
def test_exponential_expansion_is_refused(text):
    assert "too large" in refusal(text)[0]["text"]


def test_diff_goes_through_lets_and_holds_the_rest_still():
    result = solved("""
        param T = 3
        var n[1..2]
        fix n = [1, 2]
        let a = T^2 * n[2], b = exp(a/10) + sum(n[i]^2 * n[1] for i in 1..2)
        let by_T = diff(b * T, T), by_n[i in 1..2] = diff(b, n[i]), twice = diff(diff(a, T), T)
    """)
    growth = 6.049647464412945
    assert (result["by_T"], result["twice"]) == pytest.approx((4.6 * growth + 5, 4))
    assert result["by_n"] == pytest.approx([7, 4 + 0.9 * growth])


def test_a_symmetric_param_is_set_and_freed_as_one():
    result = solved("param k[1..2, 1..2] = 0\nsymmetric k\nfree k[2, 1]\n2 * k[1, 2] = 5")
    assert result["k"].tolist() == [[0, 2.5], [2.5, 0]]


@pytest.mark.parametrize(("kind", "error"), [("fail", fs.SolveError), ("refuse", fs.ModelError)])
def test_checks(kind, error):
    text = 'model M\nvar x\nx^2 = 4\n{} "it is {{x}}" if x > 1\nend\nunit m = M()'
    assert solved(text.format("warn")).messages[0]["text"] == "m: it is 2"
    with pytest.raises(error, match="m: it is 2"):
        solved(text.format(kind))


def test_private_names_are_neither_reported_nor_compiled():
    assert solved("model M\nlet _a = 2, _never = 1/0, b = 3 * _a\nend\nunit m = M()").values == {"m.b": 6}


ROOTS = """
model Square
    var x ~ -1
    x^2 = 4
    fail "it is negative" if x < 0
    retry x = -x
    note "its other root is minus {x}" if x > 0
end
unit a = Square()
"""


def test_a_solve_goes_on_from_the_retry_value_where_a_check_fails():
    result = solved(ROOTS)
    assert result["a.x"] == pytest.approx(2)
    assert [(m["severity"], m["text"]) for m in result.messages] == [("note", "a: its other root is minus 2")]
    with pytest.raises(fs.SolveError, match="it is negative"):
        solved(ROOTS.replace("retry x = -x", ""))


def test_retry_and_note_are_still_names():
    result = solved("var retry, note\nretry = 2\nnote = retry + 1\n")
    assert (result["retry"], result["note"]) == (2, 3)


def test_a_name_of_the_user_hides_one_that_the_library_has_gained():
    result = solved("""
        import process
        fluid f = unifac(toluene, water)
        model Mine extends Stream
            let heavy_fraction = z[toluene]
        end
        unit s = Mine(F = 1 [mol/s], z[toluene] = 0.25, T = 300 [K], P = 1 [bar])
    """)
    assert result["s.heavy_fraction"] == 0.25 and result["s.heavy_x[water]"] > 0.99
    assert any("hides the library's" in message["text"] for message in result.messages)
