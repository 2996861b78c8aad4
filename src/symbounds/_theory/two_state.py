"""Stationary law, time reversal and eigenpairs of a chain with two states, in closed form."""

from typing import TypeAlias

import sympy as sp

from symbounds._algebra.solving import factored, solutions
from symbounds._algebra.symbols import Expr

Matrix: TypeAlias = sp.ImmutableMatrix


def stationary(matrix: Matrix) -> Matrix:
    """The row that balances the flow between the states, for a kernel or a generator."""
    on = sp.Dummy()
    (share,) = solutions((1 - on) * matrix[0, 1] - on * matrix[1, 0], on)
    return Matrix([[factored(1 - share), share]])


def time_reversed(matrix: Matrix, law: Matrix) -> Matrix:
    return Matrix(2, 2, lambda i, j: matrix[i, j] if i == j else factored(law[j] * matrix[j, i] / law[i]))


def characteristic(matrix: Matrix, value: Expr) -> Expr:
    """det(value·I - matrix), as a product less a product."""
    return (value - matrix[0, 0]) * (value - matrix[1, 1]) - matrix[0, 1] * matrix[1, 0]


def eigenvalues(matrix: Matrix) -> tuple[Expr, Expr]:
    """The larger, then the smaller. The radicand is a sum of positive terms."""
    trace = matrix[0, 0] + matrix[1, 1]
    radical = sp.sqrt((matrix[1, 1] - matrix[0, 0]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0])
    return sp.Mul(sp.S.Half, trace + radical, evaluate=False), sp.Mul(sp.S.Half, trace - radical, evaluate=False)


def eigenvector_ratio(matrix: Matrix, value: Expr) -> Expr:
    """v(1)/v(0), from the first row of the eigenvector equation."""
    return (value - matrix[0, 0]) / matrix[0, 1]
