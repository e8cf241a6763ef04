"""The examples with two liquids, against `thermo`; and the second liquid in each kind of report."""

import functools
import re

import numpy as np
import openpyxl
import pytest
import thermo
from properties.oracle import enthalpy, flasher
from running import ROOT

import flowsheet as fs

DECANTER = """import process
fluid mix = nrtl(water, butanol)
unit feed = Feed(F = 100 [kmol/h], z = [0.7, 0.3], T = 40 [degC], P = 1 [atm])
unit heater = Heater(T = 60 [degC])
connect feed.outlet -> heater.inlet
"""


@functools.cache
def example(name):
    return fs.load(ROOT / "examples" / f"{name}.fs").solve()


def page_of(result, folder):
    result.save(folder / "page.html")
    return (folder / "page.html").read_text("utf-8-sig")


@pytest.mark.parametrize("separator", ["first", "second", "third"])
def test_each_separator_agrees_with_a_three_phase_flash(separator):
    result, names = example("oil_separation"), ("methane", "ethane", "propane", "pentane", "decane", "water")
    two = flasher("peng_robinson", names, np.reshape(result["crude.kij"], (6, 6)).tolist())
    oracle = thermo.FlashVLN(two.constants, two.correlations, liquids=[two.liquid] * 2, gas=two.gas)
    T, P, z, F, h = (result[f"{separator}.{name}"] for name in ("T", "P", "inlet.z", "inlet.F", "inlet.h"))
    state = oracle.flash(T=T, P=P, zs=list(z))
    phases = sorted(zip(state.phases, state.betas, strict=True), key=lambda pair: pair[0].rho_mass())
    flows = [F * share * np.array(phase.zs) for phase, share in phases] + [np.zeros(6)]
    for port, expected in zip(("vapor", "light", "heavy"), flows, strict=False):
        assert result[f"{separator}.{port}.flow"] == pytest.approx(expected, abs=1e-6 * F)
    assert enthalpy(two, state) == pytest.approx(h, abs=0.5)


def test_each_extraction_stage_is_in_equilibrium_and_in_balance():
    result, liquid = example("extraction"), flasher("unifac", ("water", "acetone", "toluene")).liquid
    light_x, heavy_x = (np.reshape(result[f"extractor.{name}_x"], (5, 3)) for name in ("light", "heavy"))
    for T, *both in zip(result["extractor.T"], light_x, heavy_x, strict=True):
        light, heavy = (x * liquid.to(T=T, P=1.5e5, zs=list(x)).gammas() for x in both)
        assert light == pytest.approx(heavy, rel=1e-7) and both[0][2] > 0.5 > both[1][2]
    up = np.vstack([np.array(result["extractor.light_flow"])[:, None] * light_x, result["solvent.flow"]])
    down = np.vstack([result["waste.flow"], np.array(result["extractor.heavy_flow"])[:, None] * heavy_x])
    assert up[1:] + down[:-1] == pytest.approx(up[:-1] + down[1:], rel=1e-8)
    assert up[0, 1] == pytest.approx(0.99 * down[0, 1])


def test_the_units_have_symbols_and_an_extractor_has_profiles(tmp_path):
    assert 'class="model"' not in page_of(example("oil_separation"), tmp_path)
    text = page_of(example("extraction"), tmp_path)
    assert 'class="model"' not in text and "Heavy liquid mole fraction against Stage" in text


def test_a_column_has_a_profile_of_its_second_liquid(tmp_path):
    units = """unit column = Column(stages = 4, feed_stage = 2, P = 1 [atm], reflux_ratio = 1, distillate.F = 50 [kmol/h])
    unit decanter = Decanter(T = 40 [degC])
    connect heater.outlet -> column.feed
    connect column.distillate -> decanter.inlet"""
    text = page_of(fs.loads(DECANTER + units).solve(), tmp_path)
    assert 'class="model"' not in text and "share of the liquid against Stage" in text


def test_the_second_liquid_is_in_every_table(tmp_path):
    model = fs.loads(DECANTER)
    result = model.solve(sensitivity="heater.T")
    result.save(tmp_path / "book.xlsx")
    sheet = [row[0] for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["Streams"].values]
    text = page_of(result, tmp_path)
    hover = re.search("<title>heater.outlet\n.*?</title>", text, re.S)[0]
    streams = re.search('<section id="streams">.*?</section>', text, re.S)[0]
    for table in (result.table(), hover, streams, sheet, result.streams().to_string(), result._repr_html_()):
        assert all(name in table for name in ("heavy_fraction", "light_x[water]", "heavy_x[butanol]"))
    sweep, trace = model.sweep({"heater.T": "40..80 degC:3"}), model.trace({"heater.T": "40..50 degC"})
    for table in (result.table(), sweep.table(), trace.table()):
        assert "heater.outlet.heavy_fraction" in table
    assert "heavy_" not in model.solve(set={"feed.z": [0.3, 0.7]}, sensitivity="heater.T").table()
