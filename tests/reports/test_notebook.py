"""What a notebook shows, and the pandas frames."""

import math
from xml.etree import ElementTree

import pytest
from running import ROOT, solved

import flowsheet as fs

PIPES = """
model Flow
    var T ~ 20 [degC]
    show T
end
model Pipe
    port in inlet: Flow
    port out outlet: Flow
    param rise = 1 [delta_degC]
    outlet.T = inlet.T + rise
    show rise
end
param n = 2
unit pipe[1..n] = Pipe()
fix pipe[1].inlet.T = 20 [degC]
for i in 2..n
    connect pipe[i-1].outlet -> pipe[i].inlet
end
"""


def texts(shown):
    return list(ElementTree.fromstring(shown._repr_html_()).itertext())


def test_plant_shows_streams_and_key_figures():
    assert {"Streams", "pipe[2].outlet", "22", "rise = 1 delta_degC"} <= set(texts(solved(PIPES)))


def test_size_is_bounded():
    plant, array = solved(PIPES, set={"n": 500}), solved("param w[1..5000] = 1\nvar x\nx = sum(w)")
    assert max(len(result._repr_html_()) for result in (plant, array)) < 20_000
    assert "... and 471 more streams: see " in texts(plant)
    assert {"x", "5000", "... and 4,941 more values: see "} <= set(texts(array))


def test_texts_are_escaped():
    result = solved('param s = ["<script>"]\nvar x[s]\nsum(x) = 1\nwarn "<img src=a> & b" if sum(x) > 0')
    assert "<script" not in result._repr_html_() and "<img" not in result._repr_html_()
    assert "<img src=a> & b" in "".join(texts(result))


def test_check_shows_its_tears():
    check = fs.load(ROOT / "examples" / "williams_otto.fs").check()
    assert check.tears and set(check.tears) <= set(texts(check))


@pytest.mark.parametrize(("text", "kind"), [("x = 1", fs.ModelError), ("var x\nx^2 = -1", fs.SolveError)])
def test_errors_show_without_a_traceback(text, kind):
    with pytest.raises(kind) as caught:
        solved(text)
    assert "\n".join(caught.value._render_traceback_()) == f"{kind.__name__}:\n{caught.value}"


def test_frame_of_values():
    result = solved("param T = 25 [degC]\nvar x\nx = -1\nlet root = sqrt(x)")
    frame = result.to_frame()
    assert list(frame.index) == list(result.values)
    assert frame.loc["T"].to_dict() == {"value": 298.15, "unit": "K", "shown_value": 25, "shown_unit": "degC"}
    assert math.isnan(frame.loc["root", "value"])
    assert list(result.to_frame("x").index) == ["x"]
    assert result.to_frame("y*").empty and result.streams().empty
    with pytest.raises(fs.ModelError):
        result.to_frame("y")


def test_frame_of_streams():
    streams = solved(PIPES).streams()
    assert streams.loc[("T", "degC")].to_dict() == pytest.approx(
        {"pipe[1].inlet": 20, "pipe[1].outlet": 21, "pipe[2].outlet": 22}
    )
