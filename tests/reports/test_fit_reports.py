import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from openpyxl import load_workbook

from flowsheet import ModelError
from flowsheet.api.fitting import Fit
from flowsheet.diagnostics import Message
from flowsheet.language.units import parse_unit
from flowsheet.reports.fit import fit_document, fit_table
from flowsheet.reports.html.fit_plots import plots_of
from flowsheet.studies.fit.outcome import FitOutcome, InputColumn, Parameter, Response
from flowsheet.system.names import Named


def fit_bytes(outcome, ending):
    return Fit(outcome)._encoded(ending, ())


def named(name, unit=None):
    unit = unit and parse_unit(unit)
    return Named([name], np.array([0]), "param", unit and unit.dimension, unit, False)


def outcome_of(rows=12, runs=("a", "b"), **changes):
    run = np.arange(rows) % len(runs)
    time = np.linspace(0, 600, rows)
    fitted = 300 + 20 * (1 + run) * np.exp(-time / 200)
    measured = fitted + np.random.default_rng(0).normal(0, 1, rows)
    measured[1] = np.nan
    outcome = FitOutcome(
        "converged",
        "cooling.fs",
        "runs.csv",
        [Parameter(named("T0", "degC"), 300, 2, 296, 304), Parameter(named("tau", "min"), 180, 6, 168, 192)],
        np.array([[1, -0.8], [-0.8, 1]]),
        1.25,
        [InputColumn(named("time", "min"), time)],
        [Response(named("T", "degC"), measured, fitted, np.ones(rows))],
        np.arange(rows) + 2,
        run,
        list(runs),
        True,
        {"method": "gauss-newton", "iterations": 5, "measurements": rows - 1, "degrees_of_freedom": rows - 3},
        [Message("a remark", severity="note")],
    )
    return replace(outcome, **changes)


def test_the_table_is_in_shown_units_and_an_error_is_a_difference():
    lines = [" ".join(line.split()) for line in fit_table(outcome_of()).splitlines()]
    assert lines[1:3] == ["T0 26.85 2 22.85 to 30.85 degC", "tau 3 0.1 2.8 to 3.2 min"]
    assert "tau -0.8000" in lines
    assert lines[-1] == "converged: 2 parameters from 11 measurements in 2 runs; gauss-newton, 5 iterations, rss 1.25"


def test_many_parameters_list_their_strongest_correlations():
    matrix = np.eye(30)
    matrix[7, 3] = matrix[3, 7] = -0.99
    parameters = [Parameter(named(f"p{k}"), 1, 1, 0, 2) for k in range(30)]
    text = fit_table(outcome_of(parameters=parameters, correlations=matrix))
    assert " ".join(text.split("\n\n")[1].splitlines()[1].split()) == "p3 and p7 -0.9900"


def test_the_document_is_in_si():
    content = json.loads(fit_bytes(outcome_of(), ".json"))
    assert content == fit_document(outcome_of())
    assert content["estimates"] == content["values"] == {"T0": 300, "tau": 180}
    assert content["units"] == {"T0": "K", "tau": "s"}
    assert content["confidence_intervals"]["tau"] == [168, 192]
    assert content["correlations"]["T0"] == {"T0": 1, "tau": -0.8}


def test_a_failed_fit_with_nothing_defined_is_written_in_every_form():
    nan, nans = math.nan, np.full(12, math.nan)
    outcome = outcome_of(
        status="failed",
        parameters=[Parameter(named(name), 1, nan, nan, nan) for name in "ab"],
        correlations=np.full((2, 2), nan),
        rss=math.inf,
        responses=[Response(named("y"), nans, np.full(12, math.inf), nans)],
        is_dynamic=False,
        inputs=[],
    )
    assert "undefined" in fit_table(outcome)
    assert json.loads(fit_bytes(outcome, ".json"))["standard_errors"] == {"a": None, "b": None}
    assert b"did not converge" in fit_bytes(outcome, ".html")
    assert fit_bytes(outcome, ".csv") and fit_bytes(outcome, ".xlsx")
    with pytest.raises(ModelError):
        Fit(outcome).save("fit.pdf")


def test_the_workbook_holds_numbers():
    outcome = outcome_of()
    book = load_workbook(io.BytesIO(fit_bytes(outcome, ".xlsx")))
    heading, first, second, *_ = book["Data"].values
    assert heading == ("row", "run", "time [min]", "T [degC]", "T fitted [degC]", "T residual [degC]")
    assert first[4:] == pytest.approx((46.85, outcome.responses[0].measured[0] - 320))
    assert second[3] is None
    assert book["Correlations"]["C2"].value == -0.8


def test_a_users_text_is_neither_markup_nor_a_formula():
    odd = "=1+1<script>"
    outcome = outcome_of(runs=(odd, "b"), data_file=odd, messages=[Message(odd)])
    outcome.parameters[0] = outcome.parameters[0]._replace(named=named(odd))
    assert b"<script" not in fit_bytes(outcome, ".html")
    assert next(csv.DictReader(io.StringIO(fit_bytes(outcome, ".csv").decode())))["name"] == "'" + odd
    book = load_workbook(io.BytesIO(fit_bytes(outcome, ".xlsx")))
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_a_steady_fit_is_plotted_against_its_one_varying_input_or_else_for_parity():
    def x_label(*inputs):
        outcome = outcome_of(is_dynamic=False, inputs=list(inputs))
        return plots_of(outcome, outcome.responses[0])[0].x_label

    varying, by_run = InputColumn(named("x"), np.arange(12.0)), InputColumn(named("c"), np.arange(12.0) % 2)
    assert x_label(by_run, varying) == "x"
    assert x_label(varying, varying) == "T, fitted [degC]"


@pytest.mark.parametrize("runs", [1, 8, 500])
def test_a_large_fit_makes_a_small_page_that_keeps_an_outlier(runs):
    outcome = outcome_of(100_000, [str(k) for k in range(runs)])
    response = outcome.responses[0]
    response.measured[54_321] = response.fitted[54_321] + 50
    assert len(fit_bytes(outcome, ".html")) < 150_000
    assert max(max(series.y) for series in plots_of(outcome, response)[1].series) == pytest.approx(50)
