"""Exact proofs that two formulas are equal."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Domain
from symbounds._algebra.fraction import Fraction, TooLargeError
from symbounds._algebra.reduction import Reducer, with_reducer
from symbounds._algebra.rewrite import transform, unfold
from symbounds._algebra.special import log1p
from symbounds._algebra.symbols import Expr, Part, Symbol, Truth, mentioned

_DEEPEST_CASES = 8


def proves_equal(left: Expr, right: Expr, domain: Domain) -> bool:
    """True if the two sides reduce to the same thing, in each of their cases."""
    try:
        return _equal_in_every_case(left, right, domain, _DEEPEST_CASES)
    except (TooLargeError, ZeroDivisionError):
        return False


def decide(condition: Truth, domain: Domain) -> bool | None:
    """The truth of a condition throughout the domain, or None if that is not evident."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if condition in domain.filters or ~condition in domain.filters:
        return condition in domain.filters
    if isinstance(condition, sp.And | sp.Or):
        truths, decisive = [decide(part, domain) for part in condition.args], isinstance(condition, sp.Or)
        return decisive if decisive in truths else None if None in truths else not decisive
    if isinstance(condition, sp.Rel):
        sign = domain.sign(condition.lhs - condition.rhs)
        return bool(condition.func(sign, 0)) if sign else None
    return None


def resolve_cases(expr: sp.Basic, decision: Callable[[Truth], bool | None]) -> Any:
    """Drop the cases that `decision` rules out, and take any that it settles."""

    def replace(node: sp.Basic, walk: Callable[[Any], Any]) -> Any:
        if not isinstance(node, sp.Piecewise):
            return None
        cases = []
        for value, condition in node.args:
            truth = True if condition == sp.true else decision(condition)
            if truth is not False:
                cases.append((walk(value), True if truth else walk(condition)))
            if truth:
                break
        return sp.Piecewise(*cases) if cases else sp.nan

    return transform(expr, replace)


def _equal_in_every_case(left: Expr, right: Expr, domain: Domain, depth: int) -> bool:
    """Unfold the outermost parts first, since many claims hold whatever the inner ones are."""
    while left != right:
        if cases := sorted(left.atoms(sp.Piecewise) | right.atoms(sp.Piecewise), key=sp.default_sort_key):
            condition = cases[0].args[0].cond
            known = decide(condition, domain)
            return depth > 0 and all(
                _equal_in_every_case(
                    _with_case(left, condition, truth),
                    _with_case(right, condition, truth),
                    domain.narrowed([condition if truth else ~condition]),
                    depth - (known is None),
                )
                for truth in ((True, False) if known is None else (known,))
            )
        folded = [part for part in (*mentioned(left), *mentioned(right)) if isinstance(part, Part) and part.has_body]
        if not folded:
            return with_reducer(partial(_reduces, left, right, domain))
        if with_reducer(partial(_cancels, left - right)):
            return True
        top = max(map(_height, folded))
        bodies = {part: part.body for part in folded if _height(part) == top}
        left, right = (_on_surface(side, bodies.get) for side in (left, right))
    return True


@lru_cache(maxsize=1 << 12)
def _height(symbol: Symbol) -> int:
    if not (isinstance(symbol, Part) and symbol.has_body):
        return 0
    inner = [max(map(_height, mentioned(operand)), default=0) for operand in symbol.operands]
    # An applied part has its arguments below its function's own parts.
    return max(inner[0], 1) + max(inner[1:]) if inner[1:] else 1 + inner[0]


def _on_surface(expr: Expr, replace: Callable[[Any], Any]) -> Expr:
    """Rewrite an expression, but not the parts within it."""

    def visit(node: sp.Basic, _: Any) -> Any:
        new = replace(node)
        return node if new is None and isinstance(node, Symbol) else new

    return transform(expr, visit)


def _with_case(expr: Expr, condition: Truth, truth: bool) -> Expr:
    def choose(node: sp.Basic) -> Any:
        if not (isinstance(node, sp.Piecewise) and node.args[0].cond == condition):
            return None
        return node.args[0].expr if truth else sp.Piecewise(*node.args[1:]) if node.args[1:] else sp.nan

    return _on_surface(expr, choose)


def _cancels(difference: Expr, reducer: Reducer) -> bool:
    return not reducer(difference)


def _reduces(left: Expr, right: Expr, domain: Domain, reducer: Reducer) -> bool:
    roots = [root for root in (*mentioned(left), *mentioned(right)) if hasattr(root, "residual")]
    vanishing = [reducer(unfold(root.residual)) for root in dict.fromkeys(roots)]

    def is_zero(value: Fraction) -> bool:
        value = reducer.settle(value)
        return not value or any(known and (value.numerator % known.numerator).is_zero() for known in vanishing)

    try:
        if is_zero(reducer(left) - reducer(right)):
            return True
        # Logarithms do not split uniquely where there is a square root.
        if (left - right).has(sp.log, log1p) and is_zero(reducer(sp.exp(left)) - reducer(sp.exp(right))):
            return True
    except TooLargeError:
        pass
    # Equal logarithms of the absolute values leave only the signs to compare.
    if 0 in (left, right) or not is_zero(reducer.log_abs(left) - reducer.log_abs(right)):
        return False
    return domain.sign(_signed_factors(left) * _signed_factors(right)) > 0


def _signed_factors(expr: Expr) -> Expr:
    """The factors that can be negative: a real exponential or fractional power cannot."""
    if expr.is_Mul:
        return sp.Mul(*map(_signed_factors, expr.args))
    if isinstance(expr, sp.exp) or (expr.is_Pow and not expr.exp.is_Integer):
        return sp.S.One
    return expr
