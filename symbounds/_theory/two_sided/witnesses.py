"""The quantities that make a bound valid, computed straight from the distributions.

The steps hold each coefficient against these, which use neither its formula nor its search.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, Self

import sympy as sp
from flint import arb, fmpq

from symbounds._algebra.balls import Number, Scope, larger
from symbounds._algebra.linear import nested
from symbounds._algebra.symbols import Algorithm, Expr
from symbounds._laws.balls import Finite, Law
from symbounds._numerics.ratios.search import tails_of
from symbounds._numerics.ratios.smooth_work import SmoothWork
from symbounds._numerics.ratios.step_tails import StepTails
from symbounds._sources.distributions.base import Distribution
from symbounds._sources.distributions.increment import Increment
from symbounds._theory.two_sided.walk import Walk

_MOST_LEVELS = 48
_FEW_LEVELS = 5
_FOLLOWED_STEPS = 6
_ACCURATE_BITS = 24

Tex = Callable[[sp.Basic], str]


def _extreme(values: Sequence[arb], sign: int) -> arb:
    """Over the values that are accurate. If most are not, NaN asks for more precision."""
    kept = [value for value in values if value.is_finite() and value.rel_accuracy_bits() > _ACCURATE_BITS]
    return reduce(arb.max if sign > 0 else arb.min, kept) if 2 * len(kept) > len(values) else arb.nan()


def _short(value: Number) -> fmpq:
    """A nearby rational of few digits."""
    return fmpq(*float(arb(value).mid()).as_integer_ratio())


def _ladder(law: Law) -> list[fmpq]:
    """Levels from near 0 to far out in the tail of the law."""
    mean, square = law.moment(0, 1).real, law.moment(0, 2).real
    size, spread = square.sqrt(), abs(square - mean * mean).abs_upper().sqrt()
    return [*(_short(size / 2**k) for k in (8, 4, 2, 1)), *(_short(size + spread * k) for k in (0, 1, 2, 4, 16, 64))]


def _levels(step: StepTails) -> Iterator[Number]:
    """With the levels at which the step has an atom, and one just below its top."""
    ladder = _ladder(step.work)
    yield from ladder
    works = [level.ceil() for level in ladder] if step.work.corners is None else step.work.corners
    gaps = [step.gap.lowest + n for n in range(3)] if step.gap.corners is None else step.gap.corners
    yield from (work - step.service * gap for work in works for gap in gaps)
    if step.top is not None:
        yield _short(step.top * fmpq(1023, 1024))


def _thinned(levels: Iterator[Number], count: int) -> list[fmpq]:
    """0 and at most `count` more, the highest among them."""
    ordered = sorted({level for level in levels if isinstance(level, fmpq) and level > 0}, reverse=True)
    return [fmpq(0), *ordered[:: max(1, -(-len(ordered) // count))]]


def _step_tails(step: Increment, tilt: arb, scope: Scope) -> StepTails:
    work, gap, service = step.work.law(scope), step.gap.law(scope), scope(step.service)
    tails = tails_of(work, gap, service, tilt)
    if isinstance(tails, SmoothWork) and (work.is_opaque or gap.is_opaque):
        # Two quadratures cannot be nested. The coefficients of such a step hold whatever its gap is.
        return SmoothWork(work, Finite([(gap.lowest, fmpq(1))]), service, tilt)
    return tails


class _OfChain(Algorithm):
    """Its first operands are those of a walk."""

    shown = property(lambda self: self.operands[:1])

    def _left(self, scope: Scope) -> list[arb]:
        return [p * arb(u).exp() for p, u in zip(*map(scope, self.operands[3:5]), strict=True)]

    def _moves(self, scope: Scope) -> list[tuple[int, int, Number, Increment]]:
        """Each state, next state, chance and step."""
        rows, steps = self.operands[1:3]
        return [
            (k, j, scope(chance), steps[k][j if len(steps[k]) > 1 else 0])
            for k, row in enumerate(rows)
            for j, chance in enumerate(row)
            if chance is not sp.S.Zero
        ]


class Imbalance(_OfChain):
    """1 exactly if l sums to 1 and is a left eigenvector of eigenvalue 1, and otherwise more."""

    def __new__(cls, walk: Walk) -> Self:
        return cls.assemble("imbalance", "F", walk.operands)

    def enclose(self, scope: Scope) -> Number:
        tilt, left, moves = arb(scope(self.operands[0])), self._left(scope), self._moves(scope)
        if not tilt.is_finite():
            return arb.nan()
        transforms = {
            step: (step.work.law(scope).moment(tilt) * step.gap.law(scope).moment(-tilt * scope(step.service)))
            for step in {step for *_, step in moves}
        }
        image = [arb(0)] * len(left)
        for k, j, chance, step in moves:
            image[j] += left[k] * transforms[step].real * chance
        factors = [sum(left, arb(0)), *(after / before for after, before in zip(image, left, strict=True))]
        return reduce(arb.max, (factor.max(1 / factor) for factor in factors))

    def describe(self, tex: Tex) -> str:
        moved = rf"\sum_k l_k \mathbb{{E}}[e^{{{tex(self.operands[0])} \xi_k}}] P_{{kj}}"
        return rf"\text{{ is the largest factor between }} {moved} \text{{ and }} l_j \text{{, or }} \sum_k l_k" + (
            r" \text{ and } 1"
        )


class SampledRatio(_OfChain):
    """The greatest (sign 1) or least (-1) ratio of (31) on a grid of levels. `start` is the first state's law."""

    def __new__(cls, walk: Walk, sign: int, start: Sequence[Expr] = ()) -> Self:
        return cls.of_chain(walk.operands, sign, start)

    @classmethod
    def of_chain(cls, chain: Sequence[Any], sign: int, start: Sequence[Expr] = ()) -> Self:
        name, mark = ("greatest_sampled", r"\max") if sign > 0 else ("least_sampled", r"\min")
        return cls.assemble(name, f"R_{{{mark}}}", (*chain, sign, sp.Tuple(*start)))

    @classmethod
    def of_step(cls, step: Increment, rate: Expr, sign: int) -> Self:
        return cls.of_chain((rate, nested([[sp.S.One]]), nested([[step]]), sp.Tuple(1), sp.Tuple(0)), sign)

    def _laws(self, scope: Scope, moves: Sequence[tuple[int, int, Number, Increment]]) -> Iterator[Sequence[Number]]:
        yield scope(self.operands[3])
        law = scope(self.operands[6])
        for _ in range(_FOLLOWED_STEPS if law else 0):
            yield law
            law = [sum(law[k] * chance for k, j, chance, _ in moves if j == state) for state in range(len(law))]

    def enclose(self, scope: Scope) -> Number:
        tilt, left, moves = arb(scope(self.operands[0])), self._left(scope), self._moves(scope)
        if not tilt.is_finite():
            return arb.nan()
        kept = scope.notes.setdefault(("witness tails", tilt.repr()), {})
        keys = {step: (step, str([scope(s) for s in sorted(step.free_symbols, key=str)])) for *_, step in moves}
        kept |= {key: _step_tails(step, tilt, scope) for step, key in keys.items() if key not in kept}
        tails = {step: kept[key] for step, key in keys.items() if kept[key].reaches_above(0)}
        if not tails:
            return fmpq(int(self.operands[5] < 0))
        is_slow = any(t.cost > 2 or t.work.is_opaque or t.gap.is_opaque for t in tails.values())
        levels = _thinned((x for t in tails.values() for x in _levels(t)), _FEW_LEVELS if is_slow else _MOST_LEVELS)
        ratios = []
        for law in self._laws(scope, moves):
            columns: dict[int, dict[StepTails, tuple[Any, Any]]] = {}
            for k, j, chance, step in moves:
                if step in tails:
                    plain, tilted = columns.setdefault(j, {}).get(tails[step], (0, 0))
                    columns[j][tails[step]] = plain + chance * law[k], tilted + chance * left[k]
            ratios += [ratio for column in columns.values() for ratio in _ratios(column, levels)]
        return _extreme(ratios, int(self.operands[5]))

    def describe(self, tex: Tex) -> str:
        word = "greatest" if self.operands[5] > 0 else "least"
        laws = r" \text{, for the state's law at each of the first steps}" * bool(self.operands[6])
        return rf"\text{{ is the {word} }} R_j(x) \text{{ on a grid of levels, atoms included}}{laws}"


def _ratios(column: dict[StepTails, tuple[Any, Any]], levels: Sequence[fmpq]) -> Iterator[arb]:
    """On each side of each level, without those that are 0/0."""
    for level in levels:
        after = [(weights, step.after(level)) for step, weights in column.items() if step.reaches_above(level)]
        before = [(weights, step.before(level)) for step, weights in column.items() if level > 0]
        for terms in (after, before):
            plain, tilted = (sum((weights[n] * tails[n] for weights, tails in terms), arb(0)) for n in (0, 1))
            if not tilted.is_zero():
                yield plain / tilted


class StartRatio(_OfChain):
    """The greatest (sign 1) or least (-1) μ_k·P[Q_0 >= x]·exp(θx)/l_k, on a grid of levels."""

    def __new__(cls, walk: Walk, sign: int, start: Sequence[Expr], queue: Distribution) -> Self:
        name, mark = ("greatest_start", r"\max") if sign > 0 else ("least_start", r"\min")
        return cls.assemble(name, f"H_{{{mark}}}", (*walk.operands, sign, sp.Tuple(*start), queue))

    def enclose(self, scope: Scope) -> Number:
        sign, start, queue = self.operands[5:]
        tilt, law = arb(scope(self.operands[0])), queue.law(scope)
        ladder = _ladder(law)
        levels = _thinned(iter([*ladder, *(law.corners or (fmpq(x.ceil()) for x in ladder))]), _MOST_LEVELS)
        heights = [(law.beyond(x) + (law.mass(x) if x > 0 else 0)) * (tilt * x).exp() for x in levels]
        shares = [mu / entry for mu, entry in zip(scope(start), self._left(scope), strict=True)]
        return _extreme([height * share for height in heights for share in shares], int(sign))

    def describe(self, tex: Tex) -> str:
        word = "greatest" if self.operands[5] > 0 else "least"
        ratio = rf"\mu_k \mathbb{{P}}[Q_0 \ge x] e^{{{tex(self.operands[0])} x}}/l_k"
        return rf"\text{{ is the {word} }} {ratio} \text{{ on a grid of levels}}"


class KingmanQuotient(Algorithm):
    """Var ξ/(2|E ξ|)."""

    shown = ()

    def __new__(cls, step: Increment) -> Self:
        return cls.assemble("kingman_quotient", "K_0", (step,))

    def enclose(self, scope: Scope) -> Number:
        (step,) = self.operands
        service = scope(step.service)
        (work, work_square), (gap, gap_square) = (
            [side.law(scope).moment(0, order).real for order in (1, 2)] for side in (step.work, step.gap)
        )
        return (work_square - work * work + service**2 * (gap_square - gap * gap)) / (2 * (service * gap - work))

    def describe(self, tex: Tex) -> str:
        return r"= \mathrm{Var}(\xi)/(2 |\mathbb{E}[\xi]|) \text{, for a step } \xi"


class HighestQueue(Algorithm):
    """Lindley's recursion with each state's largest step, run until it settles. It is infinite if it never does."""

    shown = ()

    def __new__(cls, rows: Sequence[Sequence[Expr]], peaks: Sequence[Expr]) -> Self:
        return cls.assemble("highest_queue", r"Q_{\max}", (nested(rows), sp.Tuple(*peaks)))

    def enclose(self, scope: Scope) -> Number:
        rows, peaks = self.operands[0], scope(self.operands[1])
        edges = [(k, j) for k, row in enumerate(rows) for j, chance in enumerate(row) if chance is not sp.S.Zero]
        heights = [fmpq(0)] * len(peaks)
        for _ in range(len(peaks) + 1):
            before = list(heights)
            for k, j in edges:
                heights[j] = larger(heights[j], before[k] + peaks[k])
        rises = any(after > earlier for after, earlier in zip(heights, before, strict=True))
        return arb.pos_inf() if rises else reduce(larger, heights)

    def describe(self, tex: Tex) -> str:
        return r"\text{ is the largest sum of steps along a path of the chain}"


class SeenTransform(Algorithm):
    """Σ weight·E[X^power·exp(θX)], straight from the laws."""

    shown = ()

    def __new__(cls, terms: Sequence[tuple[Expr, Distribution]], tilt: Expr, power: int = 0) -> Self:
        return cls.assemble("seen_transform", "M^{*}", (sp.Tuple(*(sp.Tuple(*term) for term in terms)), tilt, power))

    def enclose(self, scope: Scope) -> Number:
        terms, tilt, power = self.operands
        return sum(scope(weight) * law.law(scope).moment(arb(scope(tilt)), int(power)).real for weight, law in terms)

    def describe(self, tex: Tex) -> str:
        return r"\text{ is that mean, summed over the states from the distributions themselves}"
