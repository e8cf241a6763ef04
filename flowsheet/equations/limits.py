"""How large a model may be. Past these it is refused before memory or patience runs out."""

from flowsheet.diagnostics import InputError, Span, input_error

MAX_ELEMENTS = 20_000_000
MAX_SLOTS = 100_000_000
MAX_UNIT_DECLARATIONS = 100_000
MAX_MODEL_DEPTH = 100
MAX_FUNCTION_NODES = 100_000
MAX_DEFINITION_CHAIN = 20_000
MAX_ERRORS = 20


def too_large(span: Span | None) -> InputError:
    return input_error(
        "the model is too large",
        span,
        f"the limits are {MAX_ELEMENTS:,} elements in one array or loop, and {MAX_SLOTS:,} terms in all",
    )
