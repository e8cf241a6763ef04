"""Compiles the model for a sweep: once, or once for each value of an input that shapes it, such as a number of stages."""

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value
from flowsheet.compiler.compile import compile_module
from flowsheet.diagnostics import InputError
from flowsheet.studies.cases import Cases
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.parametric.inputs import setting_for


def shapes(catalogue: Catalogue, cases: Cases) -> Iterator[tuple[Ints, Floats, Parametric | InputError]]:
    """Some of the cases, their values of the inputs that stay live, and their model or why there is none."""
    try:
        model = Parametric(catalogue, cases.inputs, cases.given[0].tolist())
    except InputError:
        is_shaping = _shaping(catalogue, cases)
        if not is_shaping.any():
            raise
    else:
        yield np.arange(len(cases.given)), cases.given, model
        return
    live, held = ([cases.inputs[k] for k in np.flatnonzero(flags)] for flags in (~is_shaping, is_shaping))
    values, shape = np.unique(cases.given[:, is_shaping], axis=0, return_inverse=True)
    for number, members in by_value(shape.reshape(-1)):
        inputs = cases.given[members][:, ~is_shaping]
        try:
            model = Parametric(catalogue, live, inputs[0].tolist(), held=list(zip(held, values[number], strict=True)))
        except InputError as error:
            yield members, inputs, error
        else:
            yield members, inputs, model


def _shaping(catalogue: Catalogue, cases: Cases) -> Flags:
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
