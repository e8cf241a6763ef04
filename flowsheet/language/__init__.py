"""The `.fs` language: from text to a syntax tree and back, and units of measure. It knows nothing of numerics.

loader, modules, reading       files with their imports, and their encodings
parser, syntax, printer        `parse`, the tree that it gives, and the tree as text again
lines, brackets, splitting     cut a text into statements, so that each is parsed alone
grammar, expression_grammar    the pyparsing rules, built from `combinators` and `elements`
precedence, blocks             nest operators, and nest statements into blocks
mistakes                       the hint for a syntax error
units, dimensions              units of measure, with `unit_text`, `unit_names` and `unit_sizes`
words, limits, nesting         the spelling of names and keywords; how large and deep a text may be
walking, packing, interpreter  traverse and pickle trees, however deep
highlighting                   the Pygments lexer
"""
