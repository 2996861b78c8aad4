"""The one contract for a bound.

A theorem supplies a rate, a prefactor, their steps and their conditions. The tail, its logarithm, the mean and the
guards of each are built here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.intervals import Area
from symbounds._algebra.stable import slack
from symbounds._algebra.symbols import Expr, Part, Truth, Variable, cases, greatest, least
from symbounds._derivation.derivation import Derivation, Given
from symbounds._errors import InputError, NotAvailableError, SymboundsError, UnstableQueueError
from symbounds._render.printers import TextPrinter
from symbounds._sources.parameters import BUFFER
from symbounds._theory.base import Model, Offer, Theory
from symbounds._theory.results import Case, Guard, Requirement, Result

TAILS = ("tail_bound", "log_tail_bound", "mean_bound")
BOUNDS = ("prefactor", *TAILS)
_ZERO, _ONE = sp.S.Zero, sp.S.One
_LENGTHS = Variable("lengths", "k_{0}")
#: An integral of exp(-rate·b) is taken over this many of its lengths, which leaves out less than a check can see.
MOST_LENGTHS = 30


@dataclass(frozen=True)
class Curve:
    """Where `holds`, a tail is at most `tail`, and its mean at most `area`. The defaults say nothing."""

    tail: Expr = _ONE
    log_tail: Expr = _ZERO
    area: Expr = sp.oo
    holds: Truth = sp.true


def exponential(
    prefactor: Expr, rate: Expr, log_prefactor: Expr | None = None, *, level: Expr = BUFFER, is_below_one: bool = False
) -> Curve:
    """prefactor·exp(-rate·level), with the area under the lesser of that and 1."""
    logarithm = sp.log(prefactor) if log_prefactor is None else log_prefactor
    height = prefactor if is_below_one else least(_ONE, prefactor) + greatest(_ZERO, logarithm)
    return Curve(prefactor * sp.exp(-rate * level), logarithm - rate * level, height / rate)


def least_of(curves: Sequence[Curve], side: str, name: str, tex: str) -> Part:
    """The least `tail`, `log_tail` or `area` among the curves that hold."""
    nothing = getattr(Curve(), side)
    values = [(getattr(curve, side), curve.holds) for curve in curves]
    best = least(*[value for value, holds in values if holds == sp.true and value != sp.oo] or [nothing])
    for value, holds in values:
        if holds not in (sp.true, sp.false) and value != nothing:
            other = best if best.is_Atom else Part(f"other_{name}", f"{tex}_{{0}}", best)
            best = sp.Piecewise((value if other == sp.oo else least(other, value), holds), (other, True))
    return Part(name, tex, best)


def requirements(conditions: Sequence[Truth]) -> tuple[Requirement, ...]:
    """For what the formulas assume of the model's symbols."""
    written = (TextPrinter().doprint(condition).replace("{", "{{").replace("}", "}}") for condition in conditions)
    return tuple(
        Requirement(c, f"the formulas need {text}", (), InputError) for c, text in zip(conditions, written, strict=True)
    )


@dataclass(frozen=True)
class Conditions:
    """Which queue it is: one that stays `empty`, an unstable one, a `bounded` one, or one with a decay rate."""

    load: Expr
    empty: Truth
    valid: tuple[Requirement, ...] = ()
    bounded: Truth = sp.false
    why_bounded: str = "the queue is bounded, and the cumulant has no positive root"
    #: What else the cumulant needs, to have a root.
    reaches_zero: tuple[Requirement, ...] = ()

    @property
    def can_be_bounded(self) -> bool:
        return self.bounded not in (sp.false, self.empty)

    @property
    def stable(self) -> Requirement:
        reason = "the queue is unstable: its load is {}, and must be below 1. Raise service, or lower the arrivals"
        return Requirement(self.load < 1, reason, (self.load,), UnstableQueueError)

    def until_stable(self, when_empty: Expr = _ZERO) -> tuple[Guard, ...]:
        return *self.valid, Case(self.empty, when_empty), self.stable

    def guards(self, when_empty: Expr, *when_bounded: Guard) -> tuple[Guard, ...]:
        return *self.until_stable(when_empty), *(when_bounded if self.can_be_bounded else ()), *self.reaches_zero

    @property
    def of_rate(self) -> tuple[Guard, ...]:
        return self.guards(sp.oo, Case(self.bounded, sp.oo))

    @property
    def of_prefactor(self) -> tuple[Guard, ...]:
        return self.guards(_ZERO, Requirement(~self.bounded, f"{self.why_bounded}: use tail_bound"))

    @property
    def of_start(self) -> tuple[Guard, ...]:
        """For a bound that starts from another law, where even a queue that never fills is not 0."""
        return *self.valid, self.stable, Requirement(~self.bounded, self.why_bounded), *self.reaches_zero


class MainTheory(Theory):
    """The theorem that bounds a model's tail. Further theories build on it."""

    model: Model
    rate: Part
    prefactor: Part
    conditions: Conditions
    #: The ranges and conditions under which the steps are claimed.
    given: tuple[Range | Truth, ...]
    #: The source of the bounds, and of any of these results that has its own.
    source: str
    sources: Mapping[str, str] = {}
    #: Where the prefactor is finite, and whether it is proved to be at most 1.
    has_prefactor: Truth = sp.true
    is_below_one = False
    #: Whether no source can keep up more than its mean, so that no stable queue has a decay rate.
    is_steady = False
    #: A tilt of the size at which the cumulant starts to bend.
    natural_tilt: Expr = _ONE
    #: Each class's spectrum, where the classes are solved one by one, and otherwise that of a process on the line.
    spectra: Sequence[Any] = ()
    affine: Any = None
    #: For on-off sources, the logarithm of the eigenvector's ratio at the decay rate, in a form that does not cancel.
    log_ratio: Expr | None = None

    def refusal(self, name: str) -> SymboundsError | None:
        """If no further theory applies, why a result is missing."""
        return None

    def tidy(self, formula: Expr) -> Expr:
        """A shorter form of a formula in the decay rate, where that rate is a rational function."""
        return formula

    def curves(self) -> list[Curve]:
        """All that is proved of a queue with a decay rate. A curve may depend on the buffer in any way."""
        return [exponential(self.prefactor, self.rate, is_below_one=self.is_below_one)]

    def when_bounded(self) -> tuple[Expr, Curve]:
        """The most that a bounded queue can hold, and the logarithm and the area of a bound below that."""
        return sp.oo, Curve()

    def _least(self, side: str, name: str, tex: str) -> Part:
        return least_of([*[Curve()] * (not self.is_below_one), *self.curves()], side, name, tex)

    log_prefactor = cached_property(lambda self: sp.log(self.prefactor))
    tail = cached_property(lambda self: self._least("tail", "tail_bound", "T"))
    log_tail = cached_property(lambda self: self._least("log_tail", "log_tail_bound", r"\ell"))
    mean = cached_property(lambda self: self._least("area", "mean_bound", r"\bar Q"))

    def offers(self) -> dict[str, Offer]:
        conditions, bounded = self.conditions, self.conditions.bounded
        when_bounded = cache(self.when_bounded if conditions.can_be_bounded else lambda: (sp.oo, Curve()))
        infinite = [Case(~self.has_prefactor, sp.oo)] * (self.has_prefactor != sp.true)

        def offer(name: str, formula: str, guards: Callable[[], tuple[Guard, ...]]) -> dict[str, Offer]:
            return {name: lambda _: Result(name, getattr(self, formula), guards(), self.sources.get(name, self.source))}

        def tail_guards(of_log: Callable[[Expr], Expr]) -> tuple[Guard, ...]:
            height, below = when_bounded()
            beyond = Case(bounded & (height < BUFFER), of_log(-sp.oo))
            return conditions.guards(of_log(-sp.oo), beyond, Case(bounded, of_log(below.log_tail)))

        return {
            **offer("decay_rate", "rate", lambda: conditions.of_rate),
            **offer("prefactor", "prefactor", lambda: (*conditions.of_prefactor, *infinite)),
            **offer("tail_bound", "tail", lambda: tail_guards(sp.exp)),
            **offer("log_tail_bound", "log_tail", lambda: tail_guards(sp.S)),
            **offer("mean_bound", "mean", lambda: conditions.guards(_ZERO, Case(bounded, when_bounded()[1].area))),
        }

    def stable_forms(self) -> dict[Any, Expr]:
        forms: dict[Any, Expr] = {self.tail: sp.exp(self.log_tail)}
        if self.conditions.can_be_bounded and (height := self.when_bounded()[0]) != sp.oo:
            # A queue may reach its greatest height exactly, so rounding must not put that below the buffer.
            beyond = height < BUFFER
            forms |= dict.fromkeys((beyond, beyond.reversed), height + slack(height) < BUFFER)
        return forms


class FurtherTheory(Theory):
    """Results that build on those of the main theory. They may replace one with an equal or a tighter one."""

    def __init__(self, model: Model, main: MainTheory) -> None:
        self.model, self.main = model, main

    @classmethod
    def serves(cls, model: Model) -> bool:
        return True


def has_bounds(main: MainTheory) -> bool:
    try:
        main.known("tail_bound")
    except (InputError, NotAvailableError):
        return False
    return True


def log_tail_function(main: MainTheory, *of: Expr) -> Part:
    """`log_tail_bound` with all its cases, as a function. It is 0 where the queue is unstable, or has no bound."""
    result = main.known("log_tail_bound")
    guards = (guard for guard in result.guards if guard not in main.conditions.valid)
    arms = ((g.value, g.condition) if isinstance(g, Case) else (_ZERO, ~g.condition) for g in guards)
    return Part("log_tail_at", r"\ell^{Q}", cases(*arms, (result.value, sp.true)), of)


def cite_tonelli(steps: Derivation, name: str, sentence: str) -> None:
    steps.cite(name, sentence, r"\mathbb{E}[Q] = \int_0^\infty \mathbb{P}[Q \ge b]\, db", source="Tonelli's theorem")


def area_step(steps: Derivation, name: str, tail: Expr, rate: Expr, mean: Expr, given: Given = ()) -> None:
    """Claim that `mean` covers the area under `tail`, which falls at `rate`, by a quadrature of `tail` itself."""
    # As a share of the mean, since the quadrature's tolerance is absolute.
    share = Area("area_share", "I", tail / mean, BUFFER, (0, _LENGTHS / rate))
    sentence = "The area under the bound on the tail, found by quadrature, is at most all of the bound on the mean."
    steps.at_most(name, sentence, share, 1, given=[*given, Range(_LENGTHS, 0, MOST_LENGTHS)])
