"""Functions for floating point, such as differences that cancel near 0, whose series code can then sum."""

import sympy as sp

from symbounds._algebra.symbols import Expr


# SymPy's own `expm1` and `log1p` rewrite themselves into the forms that cancel.
class expm1(sp.Function):
    """exp(x) - 1."""

    @classmethod
    def eval(cls, value: Expr) -> Expr | None:
        return value if value == 0 else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.exp(self.args[0])


class log1p(sp.Function):
    """log(1 + x)."""

    @classmethod
    def eval(cls, value: Expr) -> Expr | None:
        return value if value == 0 else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / (1 + self.args[0])


class expm1mx(sp.Function):
    """exp(x) - 1 - x."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return expm1(self.args[0])


class inverse_expm1(sp.Function):
    """1/(exp(x) - 1), whose derivative stays finite where the exponential overflows."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return -self * (1 + self)


class distance(sp.Function):
    """pole - θ. Generated code computes it without subtraction where θ is a `FromAnchor`."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.S.One if argindex == 1 else sp.S.NegativeOne


class rounding(sp.Function):
    """How far a few operations on numbers of this size can stray in generated code. In exact arithmetic it is 0.

    A formula that jumps moves its argument by this much to the safe side.
    """

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.S.Zero


def elementary(expr: Expr) -> Expr | None:
    """The same value through arithmetic, `exp` and `log`, for the functions above."""
    if isinstance(expr, expm1 | expm1mx):
        return sp.exp(expr.args[0]) - 1 - (expr.args[0] if isinstance(expr, expm1mx) else 0)
    if isinstance(expr, log1p):
        return sp.log(1 + expr.args[0])
    if isinstance(expr, rounding):
        return sp.S.Zero
    if isinstance(expr, distance):
        return expr.args[0] - expr.args[1]
    return 1 / (sp.exp(expr.args[0]) - 1) if isinstance(expr, inverse_expm1) else None
