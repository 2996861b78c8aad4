"""Where a claim is made: an open range for each symbol, whose ends may use the earlier symbols.

That shape gives both seeded points and, by mapping every range onto (0, ∞), proofs of sign.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbounds._algebra.balls import to_rational
from symbounds._algebra.digits import Point
from symbounds._algebra.fraction import Fraction, TooLargeError
from symbounds._algebra.parser import read_formula
from symbounds._algebra.reduction import Reducer, with_reducer
from symbounds._algebra.rewrite import substitute, unfold
from symbounds._algebra.symbols import Expr, Symbol, Truth, inputs, is_smooth, is_whole
from symbounds._errors import InputError, PrecisionError

_SEED = 1994
_MOST_DRAWS = 400


def _end(value: Any) -> Expr:
    if isinstance(value, Expr) and not value.is_Float:
        return value
    return sp.sympify(value, strict=True) if value in (math.inf, -math.inf) else read_formula(value)


@dataclass(frozen=True)
class Range:
    """low < symbol < high, with the symbol a whole number if `whole`."""

    symbol: Symbol
    low: Any = 0
    high: Any = sp.oo
    whole: bool = False

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            object.__setattr__(self, end, _end(getattr(self, end)))


@dataclass(frozen=True)
class Domain:
    """`filters` are further conditions. They select points, but take no part in proofs of sign."""

    ranges: tuple[Range, ...] = ()
    filters: tuple[Truth, ...] = ()

    def narrowed(self, conditions: Iterable[Range | Truth]) -> Domain:
        """A new range takes the place of the symbol's old one."""
        ranges, filters = {item.symbol: item for item in self.ranges}, list(self.filters)
        for condition in conditions:
            if isinstance(condition, Range):
                ranges[condition.symbol] = condition
            else:
                filters.append(condition)
        needs = {symbol: (inputs(item.low) | inputs(item.high)) & ranges.keys() for symbol, item in ranges.items()}
        ordered: list[Symbol] = []
        while len(ordered) < len(ranges):
            ready = next((s for s in ranges if s not in ordered and needs[s] <= set(ordered)), None)
            if ready is None:
                raise InputError("the ranges are given in terms of each other")
            ordered.append(ready)
        return Domain(tuple(ranges[symbol] for symbol in ordered), tuple(filters))

    def without(self, symbols: Iterable[Symbol]) -> Domain:
        """The domain of the other symbols. An end that used one of these becomes 0 or ∞."""
        gone = set(symbols)
        ranges = tuple(
            replace(
                item,
                low=0 if inputs(item.low) & gone else item.low,
                high=sp.oo if inputs(item.high) & gone else item.high,
            )
            for item in self.ranges
            if item.symbol not in gone
        )
        return Domain(ranges, tuple(condition for condition in self.filters if not inputs(condition) & gone))

    def covering(self, symbols: Iterable[Symbol]) -> Domain:
        """The ranges that bear on the symbols. A symbol without one ranges as its assumptions allow."""
        needed = set(symbols).union(*map(inputs, self.filters))
        kept: list[Range] = []
        for item in reversed(self.ranges):
            if item.symbol in needed:
                kept.insert(0, item)
                needed |= inputs(item.low) | inputs(item.high)
        free = sorted(needed - {item.symbol for item in kept}, key=str)
        assumed = [
            Range(s, 0 if s.is_nonnegative else -sp.oo, 0 if s.is_nonpositive else sp.oo, bool(s.is_integer))
            for s in free
        ]
        return Domain((*assumed, *kept), self.filters)

    def conditions(self) -> list[Truth]:
        """The ranges and the filters, all as conditions."""
        low = [sp.Gt(item.symbol, item.low, evaluate=False) for item in self.ranges if item.low != -sp.oo]
        high = [sp.Lt(item.symbol, item.high, evaluate=False) for item in self.ranges if item.high != sp.oo]
        return [*low, *high, *(is_whole(item.symbol) for item in self.ranges if item.whole), *self.filters]

    def substituted(self, values: Mapping[Symbol, Expr]) -> Domain:
        ranges = [replace(r, low=substitute(r.low, values), high=substitute(r.high, values)) for r in self.ranges]
        kept = tuple(item for item in ranges if item.symbol not in values)
        return Domain(kept, tuple(substitute(condition, values) for condition in self.filters))

    def points(self, count: int, *, simple: bool = False) -> Iterator[dict[Symbol, fmpq]]:
        """Seeded rational points, spread over magnitudes and towards the ends of each range.

        `simple` points are made of the numbers that a person would try.
        """
        source = random.Random(_SEED)
        draws = (self._draw(source, simple, 1 + attempt // 80) for attempt in range(_MOST_DRAWS))
        return islice((point for point in draws if point is not None), count if self.ranges else 1)

    def _draw(self, source: random.Random, simple: bool, reach: int) -> dict[Symbol, fmpq] | None:
        values: dict[Symbol, fmpq] = {}
        for item in self.ranges:
            point = Point(values)
            try:
                ends = [_finite(point.enclose(end, 12)) for end in (item.low, item.high)]
            except PrecisionError:
                return None
            value = (
                _simplest(ends[0], ends[1], item.whole, source)
                if simple
                else _between(ends[0], ends[1], item.whole, source, reach)
            )
            if (ends[0] is not None and value <= ends[0]) or (ends[1] is not None and value >= ends[1]):
                return None
            values[item.symbol] = value
        return values if all(Point(values).holds(condition) for condition in self.filters) else None

    @cached_property
    def _opening(self) -> dict[Symbol, Expr]:
        """Each symbol in terms of new ones that range over (0, ∞)."""
        values: dict[Symbol, Expr] = {}
        for item in self.ranges:
            # An end without a closed form is dropped, which only widens the range.
            ends = (item.low, -sp.oo), (item.high, sp.oo)
            low, high = (substitute(unfold(end), values) if is_smooth(end) else wide for end, wide in ends)
            slack, other = sp.Dummy(positive=True), sp.Dummy(positive=True)
            if low == -sp.oo:
                values[item.symbol] = other - slack if high == sp.oo else high - slack
            else:
                values[item.symbol] = low + slack if high == sp.oo else (low + high * slack) / (1 + slack)
        return values

    def sign(self, expr: Expr) -> int:
        """1 or -1 if the formula is proved to have that sign throughout, and otherwise 0."""
        if not is_smooth(expr):
            return 0
        try:
            opened = substitute(unfold(expr), self._opening)
            return with_reducer(lambda reducer: _evident_sign(reducer, reducer(opened)))
        except (TooLargeError, ZeroDivisionError):
            return 0

    def tidy(self, expr: Expr) -> Expr:
        """The formula in factors, each written the way round that is positive. Parts stay folded."""
        return with_reducer(lambda reducer: reducer.expression(reducer(expr), self.sign))


def _finite(value: Any) -> fmpq | None:
    if isinstance(value, arb):
        return value.mid().fmpq() if value.is_finite() else None
    return value


def _simplest(low: fmpq | None, high: fmpq | None, whole: bool, source: random.Random) -> fmpq:
    for scale in (1, 10, 100):
        candidates = (fmpq(numerator, scale) for numerator in range(1, 1 + 10 * scale))
        inside = [c for c in candidates if (low is None or c > low) and (high is None or c < high)]
        if inside or whole:
            break
    return source.choice(inside[:5]) if inside else _between(low, high, whole, source)


def _between(low: fmpq | None, high: fmpq | None, whole: bool, source: random.Random, reach: int = 1) -> fmpq:
    """`reach` is the largest power of ten that an open end is tried at."""
    if low is None or high is None:
        distance = fmpq(source.randint(101, 997), 100) * fmpq(10) ** source.randint(0 if whole else -1 - reach, reach)
        if high is not None:
            value = high - distance
        else:
            value = distance * source.choice((-1, 1)) if low is None else low + distance
    else:
        share = fmpq(source.randint(11, 986), 997)
        share = source.choice((share, share, share / 100, 1 - share / 100))
        # A short decimal keeps exact arithmetic small, and makes a readable counterexample.
        scale = fmpq(10) ** (6 - (high - low).p.bit_length() * 3 // 10 + (high - low).q.bit_length() * 3 // 10)
        value = ((low + (high - low) * share) * scale).floor() / scale
    return fmpq(value.ceil()) if whole else value


def _evident_sign(reducer: Reducer, value: Fraction) -> int:
    """The sign, where each factor is a sum of terms of one sign in positive generators."""
    if not value:
        return 0
    constant, factors = value.factors()
    sign = int(sp.sign(to_rational(constant)))
    for factor, power in factors:
        signs = {coefficient > 0 for coefficient in factor.coeffs()}
        positive = all(
            g.kind in ("exp", "sqrt") or (g.kind == "atom" and g.argument.is_positive) for g in reducer.used(factor)
        )
        if len(signs) > 1 or not positive:
            return 0
        sign *= 1 if signs.pop() or power % 2 == 0 else -1
    return sign
