"""How deep and how large a model's definitions may be. Past these it is refused before memory runs out.

The limits on a file's text are in `language.limits`, and those on the number of terms are in `equations.tape`.
"""

MAX_UNIT_DECLARATIONS = 100_000
MAX_MODEL_DEPTH = 100
MAX_FUNCTION_NODES = 100_000
MAX_DEFINITION_CHAIN = 20_000
MAX_ERRORS = 20
