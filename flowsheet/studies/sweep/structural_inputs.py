"""Compiles the model for a sweep: once, or once for each value of a structural input, such as a number of stages."""

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value
from flowsheet.compiler.compile import compile_module
from flowsheet.diagnostics import InputError
from flowsheet.studies.cases import Cases
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.parametric.inputs import setting_for


def compiled_variants(catalogue: Catalogue, cases: Cases) -> Iterator[tuple[Ints, Floats, Parametric | InputError]]:
    """For each variant: its cases, their values of the other inputs, and its model or the error that it gives."""
    try:
        model = Parametric(catalogue, cases.inputs, cases.given[0].tolist())
    except InputError:
        is_structural = _structural(catalogue, cases)
        if not is_structural.any():
            raise
    else:
        yield np.arange(len(cases.given)), cases.given, model
        return
    live, held = ([cases.inputs[k] for k in np.flatnonzero(flags)] for flags in (~is_structural, is_structural))
    values, shape = np.unique(cases.given[:, is_structural], axis=0, return_inverse=True)
    for number, members in by_value(shape.reshape(-1)):
        inputs = cases.given[members][:, ~is_structural]
        try:
            model = Parametric(catalogue, live, inputs[0].tolist(), held=list(zip(held, values[number], strict=True)))
        except InputError as error:
            yield members, inputs, error
        else:
            yield members, inputs, model


def _structural(catalogue: Catalogue, cases: Cases) -> Flags:
    """For each input, whether its value must be known when the model is compiled."""
    usual = catalogue.values(cases.inputs, cases.given[0].tolist())

    def compiles(k: int) -> bool:
        pairs = enumerate(zip(cases.inputs, usual, strict=True))
        own = [setting_for(named, value)._replace(live=j == k) for j, (named, value) in pairs]
        try:
            compile_module(catalogue.module, catalogue.settings_with(cases.inputs, own), moving_bounds=True)
        except InputError:
            return False
        return True

    return ~np.array([compiles(k) for k in range(len(usual))])
