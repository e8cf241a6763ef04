"""Jacobians and their factorisations. Other packages need only `jacobian`, whose `Pattern` chooses the storage.

matrix       what every storage must offer
dense        small matrices, by LAPACK
batched      many copies of a small matrix, as a stack
elimination  the chain rule, which removes intermediate variables before a factorisation
sparse       large matrices, with any intermediate variables that are left as rows and columns
sparse_lu    sparse LU with a check of the backward error
gcr          an iterative solution that reuses the factors of another matrix
rank_one     the updates of quasi-Newton methods
"""
