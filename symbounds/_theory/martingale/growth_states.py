"""Bound 1/v over the joint states in which the queue can grow, without listing those states.

Write w = -log v for one source. The queue grows only where the peaks of the sources add up to at
least some level s⁺. For any η >= 0, such a joint state has

    Σ w <= Σ (w + η·peak) - η·s⁺ <= Σ_classes count·max(w + η·peak) - η·s⁺ = D(η).

D is convex and piecewise linear, so its least value is at η = 0 or at a corner. That value is the
maximum of Σ w when the numbers of sources in each state may be fractional. It is the true maximum
for one class with two levels, and otherwise exceeds it by less than one source's range of w.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, reduce

import sympy as sp

from symbounds._algebra.rewrite import unfold
from symbounds._algebra.solving import factored
from symbounds._algebra.symbols import Expr, Part, Truth, Variable, greatest, largest, least
from symbounds._sources.parameters import THETA
from symbounds._theory.martingale.spectrum import Level, Line

_MULTIPLIER = Variable("eta")
_MOST_SHOWN_LEVELS = 12
_ZERO = sp.S.Zero


@dataclass(frozen=True)
class Group:
    """A class of sources, as this bound sees it."""

    count: Expr
    levels: Sequence[Level]
    line: Line | None

    @cached_property
    def finite(self) -> list[Level]:
        return [level for level in self.levels if level.peak != sp.oo]

    @property
    def worst(self) -> Expr:
        return self.line.cost if self.line else greatest(*(level.cost for level in self.levels))

    @property
    def jumps(self) -> Level | None:
        """The states from which one source alone can pass any level."""
        return next((level for level in self.levels if level.peak == sp.oo), None)


def is_bounded(groups: Sequence[Group]) -> Truth:
    """Whether 1/v has a finite supremum. It has none if a rate can fall without limit for free."""
    lines = [group.line for group in groups if group.line]
    free = [line for line in lines if not line.one_sided]
    if not free:
        return sp.true
    if any(factored(unfold(line.slope - free[0].slope)) != 0 for line in free[1:]):
        return sp.false
    absent = (sp.Eq(group.count, 0) if group.finite else sp.false for group in groups if group.jumps)
    return sp.And(*absent, *(free[0].slope <= line.slope for line in lines if line.one_sided))


def _origin(group: Group) -> Expr:
    return group.line.origin if group.line else group.finite[0].peak if group.finite else _ZERO


def spacing(groups: Sequence[Group]) -> Expr | None:
    """The step of a lattice that holds every total of the peaks, if the formulas show one."""
    steps = {level.peak - _origin(group) for group in groups for level in group.finite} - {_ZERO}
    steps |= {group.line.step for group in groups if group.line}
    if not steps or None in steps:
        return None
    multiples, units = zip(*(step.as_coeff_Mul() for step in steps), strict=True)
    return abs(reduce(sp.gcd, multiples)) * sp.Abs(units[0]) if len(set(units)) == 1 else None


def next_level(groups: Sequence[Group], service: Expr) -> Expr:
    """The least total peak above the service, where the peaks lie on a lattice, or else the service."""
    if (step := spacing(groups)) is None:
        return service
    base = sp.Add(*(group.count * _origin(group) for group in groups))
    return Part("next_level", "s^{+}", base + step * (sp.floor((service - base) / step) + 1))


def worst_cost(groups: Sequence[Group], needed: Expr, service: Expr | None, mark: str = "") -> Expr:
    """A bound on Σ w over the joint states whose peaks reach `needed`, where `is_bounded` holds.

    Without `service` the bound is continuous in `needed`, at some loss where sources can jump.
    """
    jumping = [(group, group.jumps) for group in groups if group.jumps]
    if not jumping:
        return _relaxed(groups, needed, mark)
    if any(group.line and not group.line.one_sided for group in groups):
        return _relaxed(groups, needed, mark) if all(group.finite for group, _ in jumping) else sp.oo
    all_worst = sp.Add(*(group.count * group.worst for group in groups))
    if service is None or not all(group.finite for group, _ in jumping):
        return all_worst
    one_jumps = greatest(*(sp.Add(all_worst, -group.worst, level.cost) for group, level in jumping))
    if any(group.line for group in groups):
        return greatest(one_jumps, _relaxed(groups, needed, mark))
    flows_over = sp.Add(*(group.count * largest([level.peak for level in group.finite]) for group in groups)) > service
    return sp.Piecewise((greatest(one_jumps, _relaxed(groups, needed, mark)), flows_over), (one_jumps, True))


def lone_cost(levels: Sequence[Level], service: Expr) -> Expr:
    """The exact maximum of w for a single source, which must pass the service by itself."""
    floor = least(*(level.cost for level in levels))
    if len(levels) > 2:
        floor = Part("least_cost", r"w_{\min}", floor, [THETA])
    costs = (
        level.cost if level.peak == sp.oo else sp.Piecewise((level.cost, level.peak > service), (floor, True))
        for level in levels
    )
    note = r"\text{ is the largest } -u \text{ over the states that can send more than } s" * (
        len(levels) > _MOST_SHOWN_LEVELS
    )
    return Part("lone_cost", "w", greatest(*costs), [THETA], note)


def _relaxed(groups: Sequence[Group], needed: Expr, mark: str) -> Expr:
    def best(group: Group) -> Expr:
        if group.line:
            return group.line.cost + _MULTIPLIER * group.line.origin
        first, *others = _by_peak(group.finite)
        if not all(level.peak.is_Rational for level in group.finite):
            return greatest(*(level.cost + _MULTIPLIER * level.peak for level in group.finite))
        # Measured from the lowest level, a tie at a corner is exactly zero in floating point too.
        gains = (sp.Mul(level.peak - first.peak, _MULTIPLIER - _first_crossing(first, level)) for level in others)
        return first.cost + _MULTIPLIER * first.peak + greatest(_ZERO, *gains)

    body = sp.Add(*(group.count * best(group) for group in groups)) - _MULTIPLIER * needed
    dual = Part(f"dual{mark and '_'}{mark}", f"D_{{{mark}}}" if mark else "D", body, [_MULTIPLIER])
    lines = [group.line for group in groups if group.line]
    if forced := [line.slope for line in lines if not line.one_sided]:
        return dual.at(forced[0])
    caps = [line.slope for line in lines]
    corners = [corner for group in groups for corner in _corners(group.finite)]
    places = [least(greatest(_ZERO, corner), *caps) for corner in corners] + ([least(*caps)] if caps else [])
    named = (
        Part(f"corner{mark and '_'}{mark}_{n}", rf"\eta_{{{mark}{mark and ','}{n}}}", place)
        for n, place in enumerate(places, 1)
    )
    values = least(dual.at(_ZERO), *map(dual.at, named))
    note = (
        r"\text{ is the least, over } \eta \ge 0 \text{, of } \textstyle\sum L "
        r"\max (\eta \cdot \text{peak} - u) - \eta s^{+}"
    )
    return Part(f"relaxed_cost{mark}", "W", values, (), note) if len(places) > _MOST_SHOWN_LEVELS else values


def _by_peak(levels: Sequence[Level]) -> list[Level]:
    return (
        sorted(levels, key=lambda level: level.peak)
        if all(level.peak.is_Rational for level in levels)
        else list(levels)
    )


@lru_cache(maxsize=4096)
def _reciprocal(gap: Fraction | int) -> Expr:
    return sp.Rational(gap.denominator, gap.numerator)


def _crossing(low: Level, high: Level) -> Expr:
    """The η at which two levels tie. Every pair of levels has one, so it is built without SymPy's checks."""
    terms = [term for term in (low.cost, high.negated_cost) if term is not _ZERO]
    difference, share = sp.Add._from_args(terms, is_commutative=True), _reciprocal(high.exact_peak - low.exact_peak)
    return difference if share is sp.S.One else sp.Mul._from_args((share, difference), is_commutative=True)


def _first_crossing(low: Level, high: Level) -> Part:
    return Part("crossing", rf"\kappa^{{({sp.latex(high.peak, fold_short_frac=True)})}}", _crossing(low, high))


def _corners(levels: Sequence[Level]) -> list[Expr]:
    """Values of η that include every one at which the best level changes."""
    if all(level.peak.is_Rational for level in levels):
        ordered = _by_peak(levels)
        return [
            least(*((_crossing if i else _first_crossing)(low, high) for high in ordered[i + 1 :]))
            for i, low in enumerate(ordered[:-1])
        ]
    pairs = [(low, high) for index, low in enumerate(levels) for high in levels[index + 1 :]]
    return [
        sp.Piecewise(((low.cost - high.cost) / (high.peak - low.peak), sp.Ne(high.peak, low.peak)), (0, True))
        for low, high in pairs
    ]
