"""What Perron and Frobenius say about signs at the top eigenvalue of a tilted chain."""

from collections.abc import Callable
from itertools import product

import sympy as sp

from symbounds._algebra.linear import determinant, shifted
from symbounds._algebra.perron import EIGENVALUE, MOST_WRITTEN_STATES, Component
from symbounds._algebra.symbols import Expr


def is_positive_eigenvalue(part: Expr) -> bool:
    return bool(isinstance(part, Component) and part.index == EIGENVALUE and part.chain.slotted)


def positive_beside(part: Expr, is_positive: Callable[[Expr], bool]) -> list[Expr]:
    """For an irreducible matrix A and its top eigenvalue z: the diagonal and the cofactors of z·I - A."""
    if not (isinstance(part, Component) and part.index == EIGENVALUE and len(part.chain.rows) <= MOST_WRITTEN_STATES):
        return []
    matrix, states = part.chain.matrix, range(len(part.chain.rows))
    reaches = {(i, j) for i, j in product(states, states) if i == j or is_positive(sp.S(matrix[i][j]))}
    for k, i, j in product(states, repeat=3):
        if (i, k) in reaches and (k, j) in reaches:
            reaches.add((i, j))
    if len(states) < 2 or len(reaches) < len(states) ** 2:
        return []
    rows = shifted(part, matrix)

    def cofactor(i: int, j: int) -> Expr:
        return (-1) ** (i + j) * determinant([[rows[r][c] for c in states if c != j] for r in states if r != i])

    return [*(rows[i][i] for i in states), *(cofactor(i, j) for i, j in product(states, states))]
