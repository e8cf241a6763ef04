"""Solves a model's irreducible blocks, in the order of its block triangular form.

schedule         `BlockSequence`, which takes the blocks in order, each run of them by the cheapest route
solve_block      `BlockSolver`, which solves one block, torn or whole
tear_selection   chooses a block's tears, and `torn_problem` is the block as a problem in those alone
near_root        any run of blocks as one system, from a start that is all but its root
batched_blocks   many independent small blocks at once
chained_blocks   many small blocks, one after another
isomorphic       large blocks of one shape, each warm-started from another
backtracking     other roots of earlier blocks, when a later block has none
"""
