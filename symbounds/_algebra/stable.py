"""Rewrites that keep a formula's value and spare it cancellation or overflow in floating point."""

from typing import Any, Self

import sympy as sp

from symbounds._algebra.solving import coefficients, factored
from symbounds._algebra.special import distance, expm1, log1p, rounding
from symbounds._algebra.symbols import Expr, Part, Root, Symbol, Truth, Variable, least, transform

#: The exponential of this, and its square, are far from overflow.
LARGE_EXPONENT = 300
# Off centre, since round inputs often put the root at the very middle, where no ball could tell the side.
_HALF_WAY = sp.Rational(2**20 + 7, 2**21)
_NEAREST = sp.Rational(1, 2**900)


def slack(value: Expr) -> Expr:
    """How far rounding can move a value, even where its terms cancel."""

    def size(own: Expr) -> Expr:
        if isinstance(own, Part) and own.has_body:
            return size(own.body)
        if isinstance(own, sp.Add | sp.Max | sp.Min | sp.Mul):
            return (sp.Mul if own.is_Mul else sp.Add)(*map(size, own.args))
        if own.is_Number:
            return abs(own) if own.is_finite else sp.S.Zero
        return sp.Abs(own, evaluate=False)

    return rounding(size(value))


def leaning(condition: Truth, at_tie: bool) -> Truth:
    """The condition, with the value `at_tie` wherever rounding alone could decide it."""
    if isinstance(condition, sp.And | sp.Or | sp.Not):
        return condition.func(*(leaning(own, at_tie != isinstance(condition, sp.Not)) for own in condition.args))
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or any(side.is_infinite for side in condition.args):
        return condition
    low, high = condition.lts, condition.gts
    margin = slack(sp.Add(low, high, evaluate=False))
    relation = sp.Lt if isinstance(condition, sp.Lt | sp.Gt) else sp.Le
    return relation(low - margin if at_tie else low + margin, high, evaluate=False)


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


class FromAnchor(Part):
    """A number held as anchor + offset, so that its distance to the anchor survives rounding."""

    def __new__(cls, name: str, tex: str, anchor: Expr, offset: Expr) -> Self:
        return cls.assemble(name, tex, (anchor, offset))

    @property
    def body(self) -> Expr:
        return self.operands[0] + self.operands[1]


def through_distances(expr: Expr, theta: Expr) -> Expr:
    """Each divisor that is linear in θ, as a multiple of the distance to its root."""

    def replace(node: sp.Basic, _: Any) -> Any:
        if isinstance(node, Part):
            return node
        if not (node.is_Pow and node.exp.is_negative and node.base.is_Add and theta.is_Symbol):
            return None
        slope = node.base.diff(theta)
        if slope == 0 or slope.has(theta):
            return None
        return (-slope) ** node.exp * distance(-node.base.xreplace({theta: 0}) / slope, theta) ** node.exp

    return transform(expr, replace)


def deflated(polynomial: Expr, theta: Symbol, root: Expr) -> Expr:
    """The polynomial as the distance to its least root times the quotient, which Horner's rule gives stably."""
    term = quotient = sp.S.Zero
    for order, coefficient in reversed(list(enumerate(coefficients(polynomial, theta)[1:]))):
        term = Part(f"quotient_{order}", f"q_{{{order}}}", term * root - coefficient)
        quotient = quotient * theta + term
    return distance(root, theta) * quotient


def subtracted(pole: Expr, theta: Expr) -> Expr:
    """pole - θ, in the order that is exact when θ is anchored at that pole."""
    if isinstance(theta, sp.Piecewise):
        return sp.Piecewise(*((subtracted(pole, value), condition) for value, condition in theta.args))
    if isinstance(theta, FromAnchor):
        return Part("anchor_to_pole", "", pole - theta.operands[0]) - theta.operands[1]
    return pole - theta


def root_below_pole(name: str, tex: str, equation: Part, pole: Expr, start: Expr) -> FromAnchor:
    """The root in (0, pole) of an increasing function, found as a distance from the nearer end."""
    is_near = Part("at_half_way", "", equation.at(pole * _HALF_WAY)) < 0
    anchor = Part("anchor", "", sp.Piecewise((pole, is_near), (0, True)))
    direction = Part("direction", "", sp.Piecewise((-1, is_near), (1, True)))
    trial = Variable("trial_distance")
    turned = direction * equation.at(FromAnchor("theta", "", anchor, direction * trial))
    # A root nearer than this is taken at this distance, where the bound holds too.
    nearest = pole * _NEAREST
    is_too_near = is_near & (equation.at(FromAnchor("theta", "", pole, -nearest)) <= 0)
    first = sp.Piecewise((sp.nan, is_too_near), (pole / 8, is_near), (least(start, pole / 2), True))
    found = Root(f"{name}_distance", "", turned, trial, (least(nearest, start / 2**200), pole), first)
    return FromAnchor(name, tex, anchor, direction * sp.Piecewise((nearest, is_too_near), (found, True)))
