"""How large and how deep a model's text may be. Past these it is refused."""

MAX_FILE_BYTES = 20_000_000
# Brackets, signs, `not`, `^` and `if` inside one another, counted together.
MAX_EXPRESSION_DEPTH = 200
MAX_ELSE_IF_CHAIN = 1000
MAX_BLOCK_DEPTH = 100
MAX_IMPORT_DEPTH = 100
MAX_UNIT_LENGTH = 200
MAX_UNIT_EXPONENT = 24

# One bracket can hold or, and, a comparison, a sum, a product, and a reduction with its axis and range.
MAX_TREE_HEIGHT = 8 * MAX_EXPRESSION_DEPTH + MAX_ELSE_IF_CHAIN + MAX_BLOCK_DEPTH
