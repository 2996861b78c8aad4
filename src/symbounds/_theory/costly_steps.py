"""Inequalities about large chains, where each point costs several eigenvalue problems."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symbounds._algebra.claims import CHECK_DIGITS, Comparison, Judgement, agree
from symbounds._algebra.derivation import Derivation
from symbounds._algebra.digits import Point, decimal
from symbounds._algebra.domain import Domain
from symbounds._algebra.perron import MOST_WRITTEN_STATES
from symbounds._algebra.symbols import Expr, inputs
from symbounds._errors import SymboundsError

_MOST_POINTS, _FEWEST_POINTS = 12, 2
# Points times states.
_EFFORT = 120


@lru_cache(maxsize=8)
def _shared_points(domain: Domain, count: int) -> list[tuple[dict[Any, Any], Point]]:
    """A point remembers its parts, so the steps of one domain find each decay rate only once."""
    return [(values, Point(values)) for values in domain.points(count)]


@dataclass(frozen=True)
class _AtSharedPoints(Comparison):
    count: int = _FEWEST_POINTS

    def judge(self, domain: Domain) -> Judgement:
        pairs = list(zip(*(side if side.is_Matrix else [side] for side in self.formulas), strict=True))
        symbols = frozenset().union(*map(inputs, self.formulas), (item.symbol for item in domain.ranges))
        points = _shared_points(domain.covering(symbols), self.count)
        for values, point in points:
            place = ", ".join(f"{symbol} = {decimal(value, 12)}" for symbol, value in values.items())
            try:
                found = [[point.enclose(side, CHECK_DIGITS + 10) for side in pair] for pair in pairs]
            except SymboundsError as error:
                return Judgement("failed", f"undecided at {place}: {error}")
            for left, right in found:
                if not (left <= right or agree(left, right)):
                    sides = f"{decimal(left, 12)} and {decimal(right, 12)}"
                    return Judgement("failed", f"the sides are {sides} at {place}", values)
        if not points:
            return Judgement("failed", "undecided: too few points meet the conditions")
        return Judgement("checked", f"held to {CHECK_DIGITS} digits at {len(points)} seeded points")


@dataclass(frozen=True)
class Inequalities:
    """Adds steps about chains of at most `states` states. The larger they are, the fewer points are tried."""

    steps: Derivation
    states: int

    def __call__(self, name: str, sentence: str, *pairs: tuple[Expr, Expr], **context: Any) -> None:
        """Claim that the left of each pair is at most its right."""
        sides = [sp.ImmutableMatrix(side) if len(pairs) > 1 else side[0] for side in zip(*pairs, strict=True)]
        if self.states <= MOST_WRITTEN_STATES:
            self.steps.at_most(name, sentence, *sides, **context)
        else:
            count = min(_MOST_POINTS, max(_FEWEST_POINTS, _EFFORT // self.states))
            self.steps._add(name, sentence, _AtSharedPoints(sides[0], "<=", sides[1], count=count), **context)
