"""The offsets of renewal and alternating renewal sources, from Theorems 4 and 5.

Where the periods are of phase type, the chain of phases gives the transient cumulant too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import sympy as sp
from flint import arb, arb_mat

from symbounds._algebra.balls import Scope
from symbounds._algebra.derivation import Derivation
from symbounds._algebra.perron import nested
from symbounds._algebra.rewrite import substitute
from symbounds._algebra.symbols import Algorithm, Expr, Part
from symbounds._catalogue.bounds import THETA
from symbounds._errors import InputError, NotAvailableError
from symbounds._model.results import Requirement
from symbounds._sources.distributions import Distribution
from symbounds._sources.parameters import NOT_NEGATIVE
from symbounds._theory.many_sources import renewal_equations as general
from symbounds._theory.many_sources.chain import ChainTransient
from symbounds._theory.many_sources.cycles import Cycles
from symbounds._theory.many_sources.moments import StartedMoment, pieces
from symbounds._theory.many_sources.transient import Seen, Transient, state_index

_ZERO, _ONE = sp.S.Zero, sp.S.One


class _Residual(Algorithm):
    """The Laplace transform of what remains of a gap that has reached an age."""

    def __new__(cls, gap: Distribution, argument: Expr, age: Expr) -> Self:
        return cls.assemble("residual_transform", r"\hat G", (gap, argument, age))

    shown = property(lambda self: self.operands[1:])
    rigorous = property(lambda self: getattr(self.operands[0], "rigorous", True))

    def enclose(self, scope: Scope) -> arb:
        from symbounds._sources.laws import law_of

        law, argument, age = law_of(self.operands[0], scope), *map(scope, self.operands[1:])
        return law.beyond(age, -arb(argument)) / law.beyond(age)

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        _, argument, age = self.operands
        gap = sp.Symbol("X")
        return rf"= \mathbb{{E}}[{tex(sp.exp(-argument * (gap - age)))} \mid X > {tex(age)}] \text{{ for a gap }} X"


class _AgedPhases(Algorithm):
    """The law of the phase of a gap that has reached an age."""

    def __new__(cls, gap: Distribution, age: Expr) -> Self:
        assert gap.phases is not None
        return cls.assemble("aged_phases", "", (sp.Tuple(*gap.phases[0]), nested(gap.phases[1]), age))

    def enclose(self, scope: Scope) -> list[arb]:
        start, rows, age = map(scope, self.operands)
        weights = (arb_mat([start]) * (arb_mat(rows) * age).exp()).entries()
        return [weight / sum(weights) for weight in weights]


class CycleTransient(Transient):
    """`growth` is the source's cumulant at the decay rate, and `phases` its chain, if it has one."""

    def __init__(self, cycles: Cycles, rate: Expr, growth: Expr, phases: ChainTransient | None, mark: str) -> None:
        self.cycles, self.rate, self.growth, self.phases, self.mark = cycles, rate, growth, phases, mark
        self.equations = general.alternating_equations() if cycles.alternates else general.renewal_equations()
        self.mean_rate, self.matrix = cycles.mean_rate, phases.matrix if phases else None
        self.memoryless = phases.memoryless if phases else sp.false
        self.peak = cycles.size if cycles.alternates else sp.oo

    def instance(self, formula: Expr, tilt: Expr, growth: Expr) -> Expr:
        """A formula for general transforms, with this source's put in."""
        values = {general.SIZE: self.cycles.size, THETA: tilt, general.PHI: growth}
        symbols = (general.F, general.F_SLOPE, general.F_MEAN), (general.H, general.H_SLOPE, general.H_MEAN)
        for period, place, own in zip(self.cycles.periods, self.cycles.arguments(tilt, growth), symbols, strict=False):
            values |= dict(zip(own, (period.transform.at(place), period.slope.at(place), period.mean), strict=True))
        return substitute(formula, values)

    def _offset(self, weight: Expr) -> Expr:
        return -sp.log(self.instance(weight, self.rate, self.growth))

    def _named(self, name: str, tex: str, body: Expr) -> Part:
        return Part(f"{name}_{self.mark}", f"{tex}_{{{self.mark}}}", body) if self.mark else Part(name, tex, body)

    offset = cached_property(
        lambda self: self._named("cycle_offset", r"\nu", self._offset(self.equations.stationary_weight))
    )

    @cached_property
    def slope(self) -> Expr:
        return self._named("cycle_slope", "m^{*}", self.instance(self.equations.slope, self.rate, self.growth))

    def require_limit(self) -> None:
        if all(period.is_lattice for period in self.cycles.periods):
            raise NotAvailableError(
                "the periods take only separate values, so the transient cumulant need not settle to an offset"
            )

    @property
    def chain(self) -> ChainTransient:
        if self.phases is None:
            raise NotAvailableError(
                f"this needs a finite chain, and {self.cycles.why_no_chain}: rough_heuristic does without one"
            )
        return self.phases

    def _moment(self, seen: Seen, time: Expr, elapsed: Expr, settled: bool, written: bool) -> Expr:
        raise NotImplementedError

    def log_moment(self, seen: Seen, time: Expr, elapsed: Expr, *, written: bool = False) -> Expr:
        return self._moment(seen, time, elapsed, False, written)

    def settled_moment(self, seen: Seen, time: Expr, elapsed: Expr) -> Expr:
        return substitute(self._moment(seen, time, elapsed, elapsed != 0, True), {THETA: self.rate})

    def relaxation_times(self) -> tuple[Expr, Expr]:
        return self.chain.relaxation_times()

    def stable_forms(self) -> dict[Any, Expr]:
        if self.phases is not None:
            return self.phases.stable_forms() | {self.offset: self.phases.offset, self.slope: self.phases.slope}
        cycles, places = self.cycles, self.cycles.arguments(self.rate, self.growth)
        means = [period.tilted_mean.at(place) for period, place in zip(cycles.periods, places, strict=True)]
        values = -cycles.last.log_laplace(self.growth), sp.Add(*(p.mean for p in cycles.periods)), sp.Add(*means)
        places = [sp.Dummy() for _ in values]
        offset = self.instance(self.equations.stable_offset(*places), self.rate, self.growth)
        return {
            self.offset: substitute(offset, dict(zip(places, values, strict=True))),
            self.slope: cycles.size * (means[0] if cycles.alternates else 1) / sp.Add(*means),
        }

    def derive(self, steps: Derivation) -> None:
        from symbounds._theory.many_sources.renewal_steps import derive_for_distributions

        derive_for_distributions(self, steps)


class RenewalTransient(CycleTransient):
    """The state is the age: the time since the last arrival."""

    def state(self, given: Any) -> Expr:
        if not isinstance(given, Expr):
            raise InputError(f"there is no state {given}: the state is an age, the time since the last arrival")
        NOT_NEGATIVE.check("an age", given)
        return given

    def possible(self, state: Expr) -> Sequence[Requirement]:
        longest = self.cycles.first.highest
        if longest == sp.oo:
            return ()
        return [Requirement(state < longest, "the age must be below the longest gap, {}", (longest,), InputError)]

    def _offset_given(self, first_gap: Expr) -> Expr:
        return substitute(self._offset(self.equations.weight), {general.G: first_gap})

    def backward_offset(self, state: Expr) -> Expr:
        return self._offset_given(_ONE) + state * self.growth

    def forward_offset(self, state: Expr) -> Expr:
        if self.memoryless == sp.true:
            return _ZERO
        if state == 0:
            return self._offset_given(self.cycles.periods[0].transform.at(self.growth))
        return self._offset_given(_Residual(self.cycles.first, self.growth, state))

    def kinks(self, seen: Seen) -> Sequence[Expr]:
        return [age for _, age in seen]

    def _moment(self, seen: Seen, time: Expr, elapsed: Expr, settled: bool, written: bool) -> Expr:
        chain, gap = self.chain, self.cycles.first
        if not seen:
            return chain.moment_of((), time, elapsed, settled, written)
        assert gap.phases is not None
        ((_, age),), (before, wait, after), spectrum = seen, pieces(time, elapsed), chain.spectrum
        # Looking back, the last arrival lies exactly at the age, and fresh gaps lie beyond it.
        label, start = (spectrum.name("log_moment_before"), spectrum.tex("F^{-}")), sp.Tuple(*gap.phases[0])
        earlier = StartedMoment(*label, spectrum.tilted, start, _ZERO, before - age, chain.ends(False))
        behind = sp.Piecewise((THETA * self.cycles.size + earlier, time - elapsed > age), (0, True))
        if elapsed == 0:
            return behind
        label = spectrum.name("log_moment_after"), spectrum.tex("F^{+}")
        return behind + StartedMoment(*label, spectrum.tilted, _AgedPhases(gap, age), wait, after, chain.ends(settled))


class AlternatingTransient(CycleTransient):
    """The state is off or on, with nothing known of how long that has lasted."""

    equations: general.AlternatingEquations

    def state(self, given: Any) -> int:
        return state_index(given, 2, named=True)

    def listed_states(self) -> Sequence[Expr]:
        return _ZERO, _ONE

    def backward_offset(self, state: int) -> Expr:
        return self._offset(self.equations.one_side[state])

    forward_offset = backward_offset

    def far_offset(self, state: int) -> Expr:
        """The period in progress ties the two sides together, unless it is exponential."""
        return self._offset(self.equations.both_sides[state])

    def _moment(self, seen: Seen, time: Expr, elapsed: Expr, settled: bool, written: bool) -> Expr:
        chain = self.chain
        groups = [
            [i for i, jumps in enumerate(chain.spectrum.chain.jumps) if (jumps.drift != 0) == on]
            for on in (False, True)
        ]
        return chain.moment_of([(share, groups[state]) for share, state in seen], time, elapsed, settled, written)
