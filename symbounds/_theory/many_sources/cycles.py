"""A renewal or alternating renewal source, seen as a sequence of independent cycles."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symbounds._algebra.rewrite import derivative
from symbounds._algebra.symbols import Expr, Part, Root, Truth, Variable, greatest, inputs, least
from symbounds._errors import NotAvailableError
from symbounds._sources.base import Source
from symbounds._sources.distributions.base import Distribution
from symbounds._sources.parameters import THETA
from symbounds._sources.periods import not_phase_type
from symbounds._theory.many_sources.renewal_equations import PHI

_ARGUMENT = Variable("z")


class Period:
    """A length of time, with its Laplace transform and that transform's slope as named functions."""

    def __init__(self, name: str, distribution: Distribution, letter: str, mark: str) -> None:
        self.name, self.distribution = name, distribution
        suffix, index = (f"_{mark}", f"_{{{mark}}}") if mark else ("", "")
        self.transform = Part(
            f"{name}_transform{suffix}", rf"\hat {letter}{index}", distribution.laplace(_ARGUMENT), [_ARGUMENT]
        )
        self.slope = Part(
            f"{name}_slope{suffix}", rf"\hat {letter}'{index}", -distribution.laplace(_ARGUMENT, 1), [_ARGUMENT]
        )
        self.mean, self._tilted_tex = distribution.mean, rf"\tilde m^{{({letter})}}{index}"

    @cached_property
    def tilted_mean(self) -> Part:
        """The slope over the transform, with its sign changed, in a form that does not cancel."""
        mean = -derivative(self.distribution.log_laplace(_ARGUMENT), _ARGUMENT)
        return Part(f"{self.name}_tilted_mean", self._tilted_tex, mean, [_ARGUMENT])

    @property
    def is_exponential(self) -> Truth:
        law = self.distribution
        if law.gamma_shape is not None:
            return sp.Eq(law.gamma_shape, 1)
        if law.phases is None:
            return sp.false
        first, *others = (sp.Add(*row) for row in law.phases[1])
        return sp.And(*(sp.Eq(first, other) for other in others))

    @property
    def is_lattice(self) -> bool:
        law = self.distribution
        return law.atoms_and_weights is not None or law.is_counting


class Cycles:
    """`periods` holds the gap, or the on and then the off period. `size` is the work of an arrival, or the peak."""

    def __init__(self, source: Source, mark: str = "") -> None:
        names, self.alternates = source._periods, len(source._periods) > 1
        if missing := [name for name in names if name not in source._values]:
            raise NotAvailableError(f"{missing[0]} has no value: give a distribution, such as {missing[0]}=erlang(2,1)")
        self.periods = [
            Period(name, source._values[name], letter, mark) for name, letter in zip(names, "FH", strict=False)
        ]
        self.size = source._values["peak" if self.alternates else "size"]
        self.first, self.last = self.periods[0].distribution, self.periods[-1].distribution
        self.work = self.size * (self.first.mean if self.alternates else 1)
        self.mean_rate = self.work / sp.Add(*(period.mean for period in self.periods))

    @cached_property
    def conditions(self) -> list[Truth]:
        own = [condition for period in self.periods for condition in period.distribution.conditions]
        own += [value > 0 for period in self.periods for value, _ in period.distribution.atoms_and_weights or ()]
        own += [period.distribution.lowest >= 0 for period in self.periods] + [self.size > 0]
        return [condition for condition in dict.fromkeys(own) if inputs(condition)]

    @property
    def why_no_chain(self) -> str | None:
        lacking = (period for period in self.periods if period.distribution.phases is None)
        return next((not_phase_type(period.name, period.distribution) for period in lacking), None)

    def arguments(self, tilt: Expr, growth: Expr) -> Sequence[Expr]:
        return (growth - self.size * tilt, growth) if self.alternates else (growth,)

    def log_cycle(self, tilt: Expr, growth: Expr, *, stable: bool = False) -> Expr:
        """log E[exp(tilt·work - growth·length)] of one cycle. It is 0 where `growth` is the cumulant."""
        logarithms = (
            period.distribution.log_laplace(place) if stable else sp.log(period.transform.at(place))
            for period, place in zip(self.periods, self.arguments(tilt, growth), strict=True)
        )
        return sp.Add(*logarithms) + (0 if self.alternates else self.size * tilt)

    def cumulant(self, *, stable: bool = False) -> Root:
        """By Jensen's inequality it is above θ times the mean rate."""
        mean = self.mean_rate * THETA
        lows = [-self.last.abscissa, least(sp.S.Zero, 2 * mean)]
        lows += [self.size * THETA - self.first.abscissa] * self.alternates
        high = greatest(sp.S.Zero, self.size * THETA) if self.alternates else sp.oo
        low = greatest(*(end for end in lows if not end.has(-sp.oo)))
        return Root("cumulant", "c", -self.log_cycle(THETA, PHI, stable=stable), PHI, (low, high), mean)

    def decay_rate(self, share: Expr, *, stable: bool = False) -> Root:
        has_pole = self.alternates and self.first.abscissa != sp.oo
        high = self.first.abscissa / (self.size - share) if has_pole else sp.oo
        equation = self.log_cycle(THETA, share * THETA, stable=stable)
        start = (1 - self.mean_rate / share) / self.work
        return Root("decay_rate", r"\delta", equation / THETA if stable else equation, THETA, (0, high), start)

    def never_fills(self, share: Expr) -> Truth:
        return self.size <= share if self.alternates else sp.false

    def is_bounded(self, share: Expr) -> Truth:
        """Whether no cycle brings more work than is served in it."""
        if not self.alternates:
            return self.size <= share * self.last.lowest if self.last.lowest != 0 else sp.false
        return (
            (self.size - share) * self.first.highest <= share * self.last.lowest
            if self.first.highest != sp.oo
            else sp.false
        )
