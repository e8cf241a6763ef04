"""The page as text, and in a browser. No page that is opened names anything but local files."""

import functools
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from running import command, solved

import flowsheet as fs

EXAMPLES = Path(__file__).parents[2] / "examples"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

TUBE = """
import process
fluid c4 = ideal(butane, isobutane)
reaction isomerisation: butane -> isobutane
model Law extends Kinetics
    rate[isomerisation] = 0.002 [1/s] * concentration[butane]
end
model Tube extends PFR
end
unit feed = Feed(F = 100 [kmol/h], z = {butane: 1}, T = 60 [degC], P = 20 [bar])
unit tube = Tube(reactions = [isomerisation], kinetics = Law, volume = 2 [m^3], T = 60 [degC], segments = 4)
connect feed.outlet -> tube.inlet
"""

# Lists the labels that touch another label, a symbol or a line, and the lines that enter a symbol.
COLLISIONS = """
const faults = [];
for (const svg of document.querySelectorAll("svg.diagram")) {
  const boxes = [...svg.querySelectorAll("text:not(.model), .outline")].map(
    e => [e.textContent || e.parentNode.textContent, e.getBoundingClientRect()]);
  boxes.forEach(([name, a], k) => boxes.slice(k + 1).forEach(([other, b]) => {
    if (a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom) faults.push([name, other]);
  }));
  for (const line of svg.querySelectorAll(".line"))
    for (let at = 0; at < line.getTotalLength(); at += 4) {
      const p = line.getPointAtLength(at).matrixTransform(line.getScreenCTM());
      for (const [name, b] of boxes)
        if (b.left + 2 < p.x && p.x < b.right - 2 && b.top + 2 < p.y && p.y < b.bottom - 2) faults.push([name, "a line"]);
    }
}
document.body.textContent = JSON.stringify({diagrams: document.querySelectorAll("svg.diagram").length, faults});
"""


@functools.cache
def example(name):
    return fs.load(EXAMPLES / f"{name}.fs").solve()


@pytest.fixture
def page(tmp_path):
    def saved(result, show=()):
        result.save(tmp_path / "report.html", show)
        return (tmp_path / "report.html").read_text("utf-8-sig")

    return saved


def section(text, name):
    return re.search(f'<section id="{name}">(.*?)</section>', text, re.S)[1]


def in_browser(text, folder):
    """The document once it has loaded."""
    (folder / "opened.html").write_text(text, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [CHROMIUM, *flags, "--window-size=1440,900", "--dump-dom", (folder / "opened.html").as_uri()]
    return subprocess.run(words, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


def test_a_plant_has_the_figures_that_the_terminal_shows(page):
    text = page(example("flash"))
    assert re.findall('<section id="(.*?)"', text)[:3] == ["diagram", "streams", "units"]
    flows = next(line.split() for line in example("flash").table().splitlines() if line.startswith("  F "))
    assert re.findall("<td.*?>(.*?)</td>", section(text, "streams"))[:5] == flows
    assert f"<title>drum.vapor\nF = {flows[3]} kmol/h\n" in section(text, "diagram")
    assert "71-43-2" in section(text, "data")
    assert "energy_flow" in section(text, "balances")


def test_the_same_model_gives_the_same_bytes(page):
    assert page(example("williams_otto")) == page(fs.load(EXAMPLES / "williams_otto.fs").solve())


def test_recycles_columns_and_messages_are_drawn(page):
    text = page(example("hydrodealkylation"))
    recycles = re.findall(r'class="stream recycle"><title>(.*)', text)
    assert sorted(recycles) == ["gas_recycle", "reactor.outlet", "toluene_recycle"]
    assert section(text, "profiles").count("<svg") == 4
    assert "Temperature (degC)" in section(text, "profiles")
    assert "unit economiser = HeatExchanger(" in section(text, "messages")


def test_a_model_has_the_symbol_and_the_profiles_of_one_that_it_extends(page):
    text = page(solved(TUBE))
    assert 'class="model"' not in text
    assert section(text, "profiles").count("<circle") == 3 * 12


def test_any_other_unit_is_a_labelled_box(page):
    assert 'class="model">Recovery<' in page(example("williams_otto"))


def test_the_first_inlet_of_a_chain_is_drawn_as_a_feed(page):
    places = dict(re.findall(r"translate\(([\d.]+) [^>]*><title>(tank\[1\](?:.inlet|:))", page(example("tanks"))))
    assert places[min(places, key=float)] == "tank[1].inlet"


def test_a_model_with_no_units_has_its_values(page):
    result = solved("var x ~ 1, other ~ 1\nx^2 = 2\nother = x + 1")
    assert "diagram" not in re.findall('<section id="(.*?)"', page(result))
    assert "other" in section(page(result), "values")
    chosen = section(page(result, "x"), "values")
    assert "1.414214" in chosen and "other" not in chosen


def test_a_model_with_no_equations_has_a_page(page):
    assert "Parameters" in page(solved("param a = 1"))


def test_a_failed_solve_says_so(tmp_path):
    (tmp_path / "none.fs").write_text("var x ~ 1\nx^2 + 1 = 0\n")
    assert command("solve", tmp_path / "none.fs", "-o", tmp_path / "none.html")[0] != 0
    text = (tmp_path / "none.html").read_text("utf-8-sig")
    assert "They are not a solution" in text and "x^2 + 1 = 0" in section(text, "messages")


def test_the_matrix_is_in_block_order(page):
    text = page(solved("var c, a ~ 1, b ~ 2\nc = a + b\na * b = 6\nb = a + 1"))
    assert 'd="M0 0H2V2H0Z" class="blocks"' in text
    assert 'd="M0 0H2V1H0ZM0 1H2V2H0ZM0 2H3V3H0Z" class="entries"' in text


def test_tears_are_marked_and_named(page):
    text = page(solved("var a ~ 1, b ~ 2\na * b = 6\nb = a + 1", tearing="elimination"))
    assert 'd="M1 0H2V2H1Z" class="tears"' in text and "Tears: " in text


def test_a_large_model_has_a_small_page(page):
    text = page(solved("var x[1..30000] ~ 1\nfor k in 1..30000\n x[k]^2 = k\nend"))
    assert len(text) < 200_000 and "29,000 more values" in text


def test_a_users_text_is_never_markup(page, tmp_path):
    path = tmp_path / "a&lt;'b.fs"
    path.write_text('var x\nx = 1\nwarn "</pre><script>alert(1)</script>" if x > 0 # <img src=x>\n')
    text = page(fs.load(path).solve())
    assert "<script" not in text and "<img" not in text
    assert "&lt;script&gt;" in text and "<title>a&amp;lt;&#x27;b.fs" in text


@needs_browser
def test_the_policy_allows_the_style_and_no_script(page, tmp_path):
    (tmp_path / "mark.js").write_text("document.title = 'fetched'")
    # Only the probe, which comes before the policy, may run.
    probe = "<script>onload = () => document.body.textContent = document.title + getComputedStyle(document.body).maxWidth</script>"
    added = "<script>document.title = 'ran'</script><script src='mark.js'></script></body>"
    text = page(example("flash")).replace("<head>", f"<head>{probe}").replace("</body>", added)
    assert "<body>flash.fs: converged1400px</body>" in in_browser(text, tmp_path)


@needs_browser
def test_nothing_in_a_diagram_collides(page, tmp_path):
    pages = [page(example(name)) for name in ("flash", "hydrodealkylation", "williams_otto")]
    style = re.search("<style>.*?</style>", pages[0], re.S)[0]
    diagrams = "".join(section(text, "diagram") for text in pages)
    dom = in_browser(
        f"<!DOCTYPE html><meta charset=utf-8>{style}<body>{diagrams}<script>{COLLISIONS}</script>", tmp_path
    )
    assert json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1])) == {"diagrams": 3, "faults": []}
