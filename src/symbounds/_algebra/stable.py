"""Rewrites that keep a formula's value and spare it cancellation or overflow in floating point."""

import sympy as sp

from symbounds._algebra.solving import factored
from symbounds._algebra.special import expm1, log1p
from symbounds._algebra.symbols import Expr

#: The exponential of this, and its square, are far from overflow.
LARGE_EXPONENT = 300


def rationalised(expr: Expr) -> Expr:
    """A + B·sqrt(R), through its conjugate wherever the two terms have opposite signs."""
    radicals = {power.base for power in expr.atoms(sp.Pow) if power.exp == sp.S.Half}
    if len(radicals) != 1:
        return factored(expr)
    radicand = radicals.pop()
    rest = factored(expr.xreplace({sp.sqrt(radicand): 0}))
    multiple = factored(expr.xreplace({sp.sqrt(radicand): 1}) - rest)
    product = factored(rest**2 - multiple**2 * radicand)
    root = multiple * sp.sqrt(radicand)
    return sp.Piecewise((rest + root, factored(rest / multiple) >= 0), (product / (rest - root), True))


def log_of_power(power: Expr) -> Expr:
    """The logarithm of exp(x) or of A^n, through log1p, with 1 taken from A exactly."""
    base, exponent = (
        (power.base, power.exp) if power.is_Pow else (sp.E, power.exp) if isinstance(power, sp.exp) else (power, 1)
    )
    return factored(exponent) if base == sp.E else exponent * log1p(factored(base - 1))


def log_mixture(weight: Expr, rest: Expr, exponent: Expr) -> Expr:
    """log(rest + weight·exp(exponent)) for weights that sum to 1."""
    change = weight * expm1(exponent)
    return sp.Piecewise(
        (exponent + sp.log(weight + rest * sp.exp(-exponent)), exponent > LARGE_EXPONENT),
        (log1p(change), change > -sp.S.Half),
        (sp.log(rest + weight * sp.exp(exponent)), True),
    )
