"""Separately named units of one model share a group, and nothing that a user sees shows it."""

import pytest
from running import refusal, solved

import flowsheet as fs
from flowsheet.compiler.compile import compile_module, written_equations
from flowsheet.language.loader import load_text

HEAD = """import process
fluid f = ideal(benzene, toluene)
unit h0 = Feed(F = 3 [mol/s], z = [0.5, 0.5], T = 300 [K], P = 5 [bar])
"""
PLANT = f"""{HEAD}fluid g = ideal(water)
model Section
    port in inlet: Stream
    port out outlet: Stream
    unit drum = Flash(vapor_fraction = 0.2, dP = 20 [kPa])
    connect inlet -> drum.inlet
    connect drum.liquid -> outlet
end
unit h1 = Heater(T = 50 [degC], dP = 10 [kPa])
unit first = Section()
unit steam = Feed(fluid = g, F = 1 [kmol/h], z = [1], T = 300 [K], P = 1 [bar])
unit second = Section()
unit boiler = Heater(fluid = g, vapor_fraction = 1)
unit h2 = Heater(Q = 1 [kW])
unit mixer = Mixer(inlets = 2)
unit other = Mixer(inlets = 2)
connect h0.outlet -> h1.inlet
connect h1.outlet -> first.inlet
connect first.outlet -> second.inlet
connect steam.outlet -> boiler.inlet
connect second.drum.vapor -> mixer.inlet[2]
connect second.outlet -> h2.inlet
connect h2.outlet -> other.inlet[1]
connect first.drum.vapor -> mixer.inlet[1]
connect mixer.outlet -> other.inlet[2]
"""


def heaters(count):
    lines = (
        f"unit h{k} = Heater(T = {300 + k} [K], dP = {k} [kPa])\nconnect h{k - 1}.outlet -> h{k}.inlet\n"
        for k in range(1, count + 1)
    )
    return HEAD + "".join(lines)


def compiled(text):
    return compile_module(load_text(text))


def test_more_named_units_make_no_more_groups():
    assert len(compiled(heaters(30)).names.tree.built) == len(compiled(heaters(2)).names.tree.built)


def test_each_keeps_its_own_numbers():
    result = solved(heaters(4))
    assert [result[f"h{k}.T"] for k in range(1, 5)] == pytest.approx([301, 302, 303, 304])
    assert [result[f"h{k}.P"] for k in range(1, 5)] == pytest.approx([499e3, 497e3, 494e3, 490e3])


def test_a_plant_is_named_and_ordered_as_if_every_unit_stood_apart():
    def seen(system):
        names, plant = system.names, system.plant
        return (
            [(one.names, one.role, names.as_shown(one).shown_unit, one.is_copy) for one in names.listing()],
            [
                (unit.name, unit.owner.span.line, unit.is_composite, [s.name for s in unit.inlets])
                for unit in plant.units
            ],
            [names.variable(slot).name for slots in system.annotations.usual for slot in slots],
            {names.variable(slot).name: (plant.owners[slot], names.is_asked(slot)) for slot in system.unknowns},
            sorted(map(names.equation_key, system.equations)),
        )

    merged, (apart, _) = compiled(PLANT), written_equations(load_text(PLANT))
    assert len(merged.names.tree.built) < len(apart.names.tree.built)
    assert seen(merged) == seen(apart)


def test_a_warning_names_its_own_unit():
    result = solved(f"""{HEAD}unit a = Flash(T = 400 [K], P = 600 [kPa])
unit b = Flash(T = 400 [K], P = 5.5 [bar])
unit c = Flash(T = 400 [K], P = 7 [bar])
connect h0.outlet -> a.inlet
connect a.liquid -> b.inlet
connect b.liquid -> c.inlet
""")
    assert [(message["line"], message["text"]) for message in result.messages] == [
        (4, "a: its pressure, 6 bar, is above its inlet's"),
        (6, "c: its pressure, 7 bar, is above its inlet's"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("dP = 2 [kPa]", "dP = 2 [kg]", 6, "differ in dimension"),
        ("h2.outlet -> h3.inlet", "h1.outlet -> h3.inlet", 9, "'h1.outlet' is the source of more than one"),
        ("h2.outlet -> h3.inlet", "h2.inlet -> h3.inlet", 9, "'h2.inlet' is an inlet"),
    ],
)
def test_an_error_points_at_the_unit_that_has_it(old, new, line, says):
    (error,) = refusal(heaters(3).replace(old, new))
    assert error["line"] == line and says in error["text"]


def test_the_unit_that_holds_a_variable_wins_the_guess():
    system = compiled(f"""{HEAD}model Pipe extends Passage
    guess inlet.h = 1 [J/mol], outlet.h = 2 [J/mol]
end
unit a = Pipe()
unit b = Pipe()
connect h0.outlet -> a.inlet
connect a.outlet -> b.inlet
""")
    start = system.names.by_name(system.start.values)
    assert [start[f"{unit}.outlet.h"] for unit in ("h0", "a", "b")] == [1, 2, 2]


def test_one_of_them_can_be_swept():
    table = fs.loads(heaters(3)).sweep({"h2.dP": ["5 [kPa]", "7 [kPa]"]})
    assert list(table["h3.P"]) == pytest.approx([491e3, 489e3])


def test_units_that_cannot_share_a_group_after_all_are_compiled_apart():
    # The alias hides from the text that the two feeds differ in their fluid.
    result = solved(f"""{HEAD}fluid g = ideal(water)
unit steam = Feed(F = 2 [mol/s], z = [1], T = 300 [K], P = 1 [bar])
let its_fluid = steam.fluid
fix its_fluid = g
""")
    assert result["steam.mass_flow"] == pytest.approx(2 * 0.018015, rel=1e-4)
