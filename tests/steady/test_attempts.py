"""Initialisation can be seen, and says no more than it knows when it fails."""

import pytest
from running import command, command_json, solved

import flowsheet as fs

COLUMN = """import process
fluid f = {}
unit feed = Feed(F = 100 [mol/s], z = [0.4, 0.6], P = 1 [atm], vapor_fraction = 0)
unit tower = Column(stages = {}, feed_stage = 4, P = 1 [atm], {})
connect feed.outlet -> tower.feed
"""
PURITIES = "distillate.z[benzene] = {}, bottoms.z[benzene] = {}"
AROMATICS = "ideal(benzene, toluene)"


def attempts(result):
    return [(one["unit"], one["method"], one["outcome"]) for one in result.to_dict()["initialisation"]]


def failure(text):
    with pytest.raises(fs.SolveError) as caught:
        solved(text)
    return caught.value


def test_each_attempt_is_in_the_json_the_log_and_the_report(tmp_path):
    (model := tmp_path / "tower.fs").write_text(COLUMN.format(AROMATICS, 12, PURITIES.format(0.9, 0.1)))
    _, saved = command_json("solve", model, "-o", tmp_path / "tower.html")
    (profile,) = (one for one in saved["initialisation"] if one["method"] == "column profile")
    assert (profile["unit"], profile["outcome"]) == ("tower", "solved")
    assert 0 < sum(one["iterations"] for one in saved["initialisation"]) <= saved["stats"]["iterations"]
    assert "tower: design specifications solved" in "".join(command("solve", model, "-v")[1:])
    assert "column profile" in (tmp_path / "tower.html").read_text()


def test_a_purity_beyond_total_reflux_is_reported_with_the_best_that_was_reached():
    error = failure(COLUMN.format(AROMATICS, 6, "distillate.z[benzene] = 0.99, distillate.F = 40 [mol/s]"))
    assert "cannot be reached: at best" in str(error)
    best = float(str(error).partition("at best tower.distillate.z[benzene] = ")[2].split(",")[0])
    # By Fenske's equation, with five stages and a relative volatility of 2.45.
    bottoms = (40 - 40 * best) / 60
    assert (best / (1 - best) * (1 - bottoms) / bottoms) ** (1 / 5) == pytest.approx(2.45, abs=0.05)


def test_an_equation_that_cannot_be_met_is_named_by_its_line():
    text = COLUMN.format(AROMATICS, 6, "distillate.F = 40 [mol/s]") + "tower.T[6] - tower.T[1] = 60 [K]\n"
    assert "the specification on line 6" in str(failure(text))


def test_a_gas_in_a_total_condenser_is_put_first():
    error = failure("""
        import process
        fluid f = peng_robinson(hydrogen, benzene, toluene)
        unit feed = Feed(F = 100 [mol/s], z = [0.05, 0.45, 0.5], T = 350 [K], P = 1.5 [bar])
        unit tower = Column(stages = 8, feed_stage = 4, P = 1.5 [bar], reflux_ratio = 2, distillate.F = 50 [mol/s])
        connect feed.outlet -> tower.feed
    """)
    assert "must condense the gas hydrogen" in str(error).partition("\n\n")[0]


def test_what_builds_up_in_a_recycle_is_named():
    error = failure("""
        import process
        fluid f = ideal(butane, isobutane, propane)
        reaction r: butane -> isobutane
        unit feed = Feed(F = 1 [mol/s], z = [0.98, 0, 0.02], T = 300 [K], P = 20 [bar])
        unit mixer = Mixer()
        unit reactor = Reactor(reactions = [r], conversion = [0.5], T = 300 [K])
        unit still = Separator(recovery = {butane: 1, propane: 1})
        connect feed.outlet -> mixer.inlet[1]
        connect mixer.outlet -> reactor.inlet
        connect reactor.outlet -> still.inlet
        connect still.top -> mixer.inlet[2]
    """)
    assert "grows without limit, as propane builds up" in str(error)


def test_a_start_from_a_neighbour_moves_a_sharp_profile_without_starting_afresh():
    rating = COLUMN.format(AROMATICS, 40, "reflux_ratio = 4, distillate.F = {} [mol/s]")
    result = solved(rating.format(40.1), start=solved(rating.format(39.9)))
    assert result["tower.distillate.z[benzene]"] <= 40 / 40.1
    assert not any(outcome == "abandoned" for *_, outcome in attempts(result))


def test_a_start_that_was_abandoned_is_reported():
    text = COLUMN.format(AROMATICS, 12, PURITIES.format(0.9, 0.1))
    result = solved(text, start=dict.fromkeys(solved(text).values, 0.0))
    assert ("", "start", "abandoned") in attempts(result)
    assert any("abandoned" in message["text"] for message in result.messages)


def test_like_units_take_no_more_iterations_than_one_whether_or_not_they_are_an_array():
    def iterations(count):
        lines = [
            f"unit feed{k} = Feed(F = 1 [mol/s], z = [0.5, 0.5], T = 300 [K], P = 1 [bar])\n"
            f"unit drum{k} = Flash(P = 1 [bar], Q = {20 + k / 10} [kW])\nconnect feed{k}.outlet -> drum{k}.inlet\n"
            for k in range(count)
        ]
        return solved(f"import process\nfluid f = {AROMATICS}\n" + "".join(lines)).stats["iterations"]

    assert iterations(30) <= iterations(1) + 5
