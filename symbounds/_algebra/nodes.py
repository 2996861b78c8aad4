"""SymPy's nodes, built without the evaluations that can take it unbounded time."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import sympy as sp
from sympy import Expr as Expr
from sympy import Symbol as Symbol

Truth: TypeAlias = sp.logic.boolalg.Boolean

# A power of numbers that would be longer than this stays a power.
_LONGEST_POWER_BITS = 256


class Held(sp.UnevaluatedExpr):
    """The real base of a power that must not be worked out, not even to look for an imaginary part."""

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[Expr, Expr]:
        return self, sp.S.Zero

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return self.args[0].diff(symbol)

    def _eval_is_commutative(self) -> bool:
        return True

    def _eval_evalf(self, bits: int) -> Expr:
        return self.args[0]._evalf(bits)


def power(base: Expr, exponent: Expr) -> Expr:
    """base**exponent, left unevaluated where the number would be very long."""
    if isinstance(base, sp.Piecewise) and base.args[-1].cond == sp.true:
        return cases(*((power(value, exponent), condition) for value, condition in base.args))
    if exponent.is_Rational and not isinstance(base, Symbol):
        factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(base)]
        bits = sum(max(abs(f.p), f.q).bit_length() for f in factors if f.is_Rational and abs(f) not in (0, 1))
        if bits * max(abs(exponent.p), exponent.q) > _LONGEST_POWER_BITS and exponent not in (1, -1):
            return sp.Pow(Held(base), exponent)
    return sp.Pow(base, exponent)


def least(*values: Expr) -> Expr:
    """A minimum, without SymPy's slow attempt to order the arguments."""
    return _extreme(sp.Min, min, values)


def greatest(*values: Expr) -> Expr:
    return _extreme(sp.Max, max, values)


def _extreme(kind: type, pick: Callable[..., Expr], values: Sequence[Expr]) -> Expr:
    # Values can leave a case that they rule out without a value.
    if sp.nan in values:
        return sp.nan
    numbers = [value for value in values if value.is_Number]
    kept = [*([pick(numbers)] if numbers else []), *dict.fromkeys(value for value in values if not value.is_Number)]
    if len(kept) == 1:
        return kept[0]
    # SymPy's constructor sorts and tests every argument even when told not to evaluate.
    node = Expr.__new__(kind, *kept)
    node._argset = frozenset(kept)
    return node


def cases(*arms: tuple[Expr, Truth]) -> Expr:
    """A choice, without SymPy's slow attempt to simplify its conditions."""
    kept = [arm for arm in arms if arm[1] != sp.false]
    kept = kept[: 1 + next(index for index, arm in enumerate(kept) if arm[1] == sp.true)]
    return kept[0][0] if len({arm[0] for arm in kept}) == 1 else sp.Piecewise(*kept, evaluate=False)


def is_whole(value: Expr) -> Truth:
    return sp.Eq(value, sp.floor(value))


def largest(values: Sequence[Expr]) -> Expr:
    return sp.oo if sp.oo in values else greatest(*values)


def smallest(values: Sequence[Expr]) -> Expr:
    return least(*[value for value in values if value != sp.oo] or [sp.oo])
