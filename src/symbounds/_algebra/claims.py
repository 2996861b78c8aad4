"""What a step can claim, and how each kind of claim is judged. Undecided counts as failed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from flint import arb, fmpq

from symbounds._algebra.balls import Number
from symbounds._algebra.digits import Point, decimal, working_precision
from symbounds._algebra.domain import Domain
from symbounds._algebra.prover import proves_equal
from symbounds._algebra.rewrite import substitute
from symbounds._algebra.symbols import Expr, Symbol, inputs
from symbounds._errors import SymboundsError

Verdict = Literal["proved", "checked", "cited", "failed", "defined"]
#: The verdicts that are counted. A definition claims nothing.
VERDICTS: tuple[Verdict, ...] = ("proved", "checked", "cited", "failed")

CHECK_DIGITS = 50
_CHECK_POINTS = 24
_SPOT_POINTS = 2
_SIMPLE_POINTS = 12
_SERIES_POINTS = 6
_TOLERANCE = fmpq(1, 10**CHECK_DIGITS)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    evidence: str
    #: A point at which the claim is false.
    counterexample: Mapping[Symbol, fmpq] | None = None

    @property
    def refuted(self) -> bool:
        return self.counterexample is not None


class Claim:
    @property
    def formulas(self) -> tuple[sp.Basic, ...]:
        raise NotImplementedError

    def substituted(self, values: Mapping[Symbol, Expr]) -> Claim:
        raise NotImplementedError

    def judge(self, domain: Domain) -> Judgement:
        raise NotImplementedError


@dataclass(frozen=True)
class Citation(Claim):
    """A theorem taken from the literature. `statement` is LaTeX, with `@` for each formula."""

    statement: str
    shown: tuple[sp.Basic, ...] = ()

    @property
    def formulas(self) -> tuple[sp.Basic, ...]:
        return self.shown

    def substituted(self, values: Mapping[Symbol, Expr]) -> Claim:
        return Citation(self.statement, tuple(substitute(formula, values) for formula in self.shown))

    def judge(self, domain: Domain) -> Judgement:
        return Judgement("cited", "taken from its source")


@dataclass(frozen=True)
class Comparison(Claim):
    """`relation` is "=", "<=" or "<". Matrices compare entry by entry."""

    left: sp.Basic
    relation: str
    right: sp.Basic

    @property
    def formulas(self) -> tuple[sp.Basic, ...]:
        return self.left, self.right

    def substituted(self, values: Mapping[Symbol, Expr]) -> Claim:
        return replace(self, left=substitute(self.left, values), right=substitute(self.right, values))

    def _pairs(self) -> list[tuple[Expr, Expr]]:
        if self.left.is_Matrix:
            return list(zip(*(side.as_explicit().flat() for side in self.formulas), strict=True))
        return [(self.left, self.right)]

    def judge(self, domain: Domain) -> Judgement:
        pairs = self._pairs()
        domain = domain.covering(frozenset().union(*(inputs(side) for pair in pairs for side in pair)))
        proved = all(self._proves(left, right, domain) for left, right in pairs)

        def fault(point: Point) -> str | None:
            return next(filter(None, (self._fault(point, left, right) for left, right in pairs)), None)

        # A proof assumes that both sides are real and defined, so it gets a spot check too.
        sampled = _sample(domain, _SPOT_POINTS if proved else _CHECK_POINTS, fault)
        return Judgement("proved", "reduced exactly") if proved and sampled.verdict == "checked" else sampled

    def _proves(self, left: Expr, right: Expr, domain: Domain) -> bool:
        if self.relation == "=":
            return proves_equal(left, right, domain)
        return domain.sign(right - left) > 0 or (self.relation == "<=" and left == right)

    def _fault(self, point: Point, left: Expr, right: Expr) -> str | None:
        if self.relation == "<" and point.holds(sp.Lt(left, right, evaluate=False)):
            return None
        values = [point.enclose(side, CHECK_DIGITS + 10) for side in (left, right)]
        holds = self.relation != "<" and (agree(*values) or (self.relation == "<=" and values[0] <= values[1]))
        return None if holds else f"the sides are {decimal(values[0], 12)} and {decimal(values[1], 12)}"


@dataclass(frozen=True)
class Definition(Comparison):
    """A name beside what it stands for. It still fails if the two differ, so that it cannot mislead."""

    def judge(self, domain: Domain) -> Judgement:
        judgement = super().judge(domain)
        return judgement if judgement.verdict == "failed" else Judgement("defined", "true by definition")


@dataclass(frozen=True)
class Expansion(Claim):
    """As ε falls to 0 along `path`, `expr` is the sum of `terms` up to a higher power of ε."""

    expr: Expr
    path: tuple[tuple[Symbol, Expr], ...]
    epsilon: Symbol
    terms: tuple[tuple[int, Expr], ...]

    @property
    def formulas(self) -> tuple[sp.Basic, ...]:
        return self.expr, *(value for _, value in (*self.terms, *self.path))

    def substituted(self, values: Mapping[Symbol, Expr]) -> Claim:
        path = tuple((symbol, substitute(value, values)) for symbol, value in self.path)
        terms = tuple((power, substitute(value, values)) for power, value in self.terms)
        moving = dict(self.path)
        return Expansion(
            substitute(self.expr, {s: v for s, v in values.items() if s not in moving}), path, self.epsilon, terms
        )

    def judge(self, domain: Domain) -> Judgement:
        order, last = self.terms[-1]
        # What is left after the earlier terms must be the last term, which tests all of them.
        earlier = sp.Add(*(value * self.epsilon**power for power, value in self.terms[:-1]))
        left = (substitute(self.expr, dict(self.path)) - earlier) / self.epsilon**order
        domain = domain.covering((inputs(left) | inputs(last)) - {self.epsilon})
        small = fmpq(1, 10 ** (CHECK_DIGITS + 40))

        def fault(point: Point) -> str | None:
            near = point.with_values({self.epsilon: small}, depth=400 * (order - self.terms[0][0] + 2))
            found, claimed = (near.enclose(side, CHECK_DIGITS + 10, floor=small) for side in (left, last))
            if agree(found, claimed) or (arb(claimed).contains(0) and abs(found) < _TOLERANCE):
                return None
            return f"the coefficient of order {order} is {decimal(found, 12)}, not {decimal(claimed, 12)}"

        return _sample(domain, _SERIES_POINTS, fault)


def agree(left: Number, right: Number) -> bool:
    """Whether two enclosures from `Point.enclose` share their first 50 digits."""
    if isinstance(left, fmpq) and isinstance(right, fmpq):
        return bool(abs(left - right) <= _TOLERANCE * abs(left))
    left, right = (value if isinstance(value, arb) else _wide_ball(value) for value in (left, right))
    if not (left.is_finite() and right.is_finite()):
        return bool(left == right)
    return bool(left.overlaps(right) or abs(left - right) <= _TOLERANCE * abs(left))


def _wide_ball(value: fmpq) -> arb:
    with working_precision(4 * CHECK_DIGITS + 64):
        return arb(value)


def _sample(domain: Domain, count: int, fault: Callable[[Point], str | None]) -> Judgement:
    def failure(values: dict[Symbol, fmpq]) -> Judgement | None:
        place = ", ".join(f"{symbol} = {decimal(value, 12)}" for symbol, value in values.items())
        try:
            found = fault(Point(values))
        except SymboundsError as error:
            return Judgement("failed", f"undecided{' at ' * bool(place)}{place}: {error}")
        return Judgement("failed", f"{found}{' at ' * bool(place)}{place}", values) if found else None

    tried = 0
    for values in domain.points(count):
        if failed := failure(values):
            simpler = map(failure, domain.points(_SIMPLE_POINTS, simple=True))
            return next((other for other in simpler if other and other.refuted), failed)
        tried += 1
    if tried < (min(count, 2) if domain.ranges else 1):
        return Judgement("failed", "undecided: too few points meet the conditions")
    places = f" at {tried} seeded points" if domain.ranges else ""
    return Judgement("checked", f"held to {CHECK_DIGITS} digits{places}")
