"""The bounds on a customer's wait, where they follow from the tail of the queue alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.special import expm1
from symbounds._algebra.stable import slack
from symbounds._algebra.symbols import Expr, Part, cases, greatest, largest, least
from symbounds._derivation.derivation import Derivation
from symbounds._errors import NotAvailableError
from symbounds._numerics.views import View
from symbounds._sources.gg1 import GG1
from symbounds._sources.parameters import BUFFER, DELAY
from symbounds._theory.bounds import log_tail_function
from symbounds._theory.customers.standing import Standing
from symbounds._theory.results import Case, Guard
from symbounds._theory.sharp.theory import SharpBounds
from symbounds._theory.sharp.values import NumericalBound
from symbounds._theory.two_sided.coefficients import greatest_ratio
from symbounds._theory.two_sided.witnesses import SeenTransform

_ZERO, _ONE = sp.S.Zero, sp.S.One
# Where a slot's service is cut in two, for a sum from above.
_CUT = sp.Rational(2, 5)


class WaitBounds:
    """With `certified`, a formula is built again from quantities that are computed apart from its own."""

    source: str

    def __init__(self, standing: Standing) -> None:
        self.standing, self.model, self.main = standing, standing.model, standing.main

    _log_queue = cached_property(lambda self: log_tail_function(self.main, BUFFER))

    @cached_property
    def is_overtaken_without_memory(self) -> bool:
        return False

    def queue(self, level: Expr, certified: bool = False) -> Expr:
        """The bound on the queue's own tail."""
        if certified:
            return Part("queue_tail", "T", self.main.known("tail_bound").with_cases, [BUFFER]).at(level)
        return sp.exp(self._log_queue.at(level))

    def sharp_queue(self, level: Expr) -> Expr:
        sharp = SharpBounds(self.model, self.main).known("sharp_tail_bound").with_cases
        return Part("sharp_queue", r"T^{\sharp}_{Q}", sharp.body, [BUFFER]).at(level)

    @property
    def mean_queue(self) -> Expr:
        return self.main.known("mean_bound").with_cases

    @property
    def rate(self) -> Expr:
        """The decay rate, which is infinite for a bounded queue."""
        return cases((sp.oo, self.main.conditions.bounded), (self.main.rate, sp.true))

    def guards(self, is_response: bool) -> tuple[Guard, ...]:
        conditions = self.main.conditions
        has_rate = (replace(need, condition=need.condition | conditions.bounded) for need in conditions.reaches_zero)
        return (
            *conditions.valid,
            *self.standing.guards(is_response),
            Case(conditions.empty, _ZERO),
            conditions.stable,
            *has_rate,
        )

    def tail(self, is_response: bool, certified: bool = False) -> Expr:
        raise NotImplementedError

    def numerical(self, is_response: bool, known: Expr) -> list[Expr]:
        """Bounds that may be better than the formula, which is `known`."""
        raise NotImplementedError

    def mean(self, certified: bool = False) -> Expr:
        """In the theory's own time."""
        raise NotImplementedError

    def derive(self, steps: Derivation, label: str) -> None:
        raise NotImplementedError

    def stable_forms(self) -> dict[Any, Expr]:
        return {}


class LoneDrops(WaitBounds):
    """One class of fluid or of slots. What rises above a level must come down again, at the speed of the server."""

    source = "the crossings of a level"

    def tail(self, is_response: bool, certified: bool = False) -> Expr:
        main, service, level = self.main, self.model.service, self.standing.level(is_response)
        average = self.queue(level, certified)
        if self.standing.slotted:
            rate, log_prefactor = main.rate, main.log_prefactor
            # As one exponential, since the prefactor may overflow where the rest underflows.
            height = sp.exp(Part("log_height", r"\ell_{0}", log_prefactor - rate * level))
            area = height * -expm1(-rate * service) / (rate * service)
            average = least(average, cases((_ONE, main.conditions.bounded), (area, sp.true)))
        return least(_ONE, average / main.conditions.load)

    def numerical(self, is_response: bool, known: Expr) -> list[Expr]:
        level, load = self.standing.level(is_response), self.main.conditions.load
        if not self.standing.slotted:
            return [self.sharp_queue(level) / load]
        later = self.sharp_queue(level + _CUT * self.model.service)
        return [(_CUT * self.sharp_queue(level) + (1 - _CUT) * later) / load]

    def mean(self, certified: bool = False) -> Expr:
        return self.mean_queue / self.standing.mean_rate

    def derive(self, steps: Derivation, label: str) -> None:
        if self.standing.slotted:
            sentence = (
                "A customer is a drop of work, and waits for whole slots. It waits for more than $k$ if its slot puts "
                "it above the level $(k + 1) s$. As much work goes above a level as is served down through it:"
            )
            statement = r"\mathbb{P}[W > k] = (s \rho)^{-1} \int_{k s}^{(k + 1) s} \mathbb{P}[Q > y] \, dy"
        else:
            sentence = (
                "A customer is a drop of fluid, and waits until the queue that it finds is served. As much fluid "
                "enters above a level as is served there:"
            )
            statement = r"\mathbb{P}[W \ge w] \le \mathbb{P}[Q \ge s w]/\rho"
        steps.cite(f"{label}wait-crossings", sentence, statement, source="the conservation of work")
        steps.cite(
            f"{label}wait-mean", "Over all delays:", r"\mathbb{E}[W] \le \mathbb{E}[Q]/(s \rho)", source="Little's law"
        )


def passage_factor(main: Any, works: Sequence[Any]) -> Part:
    """One over the least that the martingale of gg1 is worth, beyond exp(γ·level), when work passes a level."""
    states = zip(works, main.walk.log_vector, strict=True)
    return Part(
        "passage", "g", greatest(*(main.coefficients.ratio(greatest_ratio, own) * sp.exp(-u) for own, u in states))
    )


class Customers(WaitBounds):
    """gg1, whose queue is already the one that a customer finds."""

    source = "Doob's maximal inequality, from the customer's own work"

    def guards(self, is_response: bool) -> tuple[Guard, ...]:
        """A queue that is always empty still takes time to serve a customer."""
        guards = super().guards(is_response)
        if not is_response:
            return guards
        rest = self._beyond_own_work
        alone = _ONE if rest is None else cases((_ZERO, rest > 0), (_ONE, sp.true))
        return tuple(Case(guard.condition, alone) if isinstance(guard, Case) else guard for guard in guards)

    @property
    def _works(self) -> tuple[Any, ...]:
        if not isinstance(self.model.source, GG1):
            raise NotAvailableError(f"{self.model.source.kind} gives the wait, but not the work that goes with it")
        return self.model.source._customers().works

    def _behind_own_work(self, certified: bool) -> Expr:
        """The queue must hold all but the most work that a customer brings."""
        if (rest := self._beyond_own_work) is None:
            return _ONE
        return cases((self.queue(greatest(_ZERO, rest), certified), rest > 0), (_ONE, sp.true))

    @cached_property
    def _beyond_own_work(self) -> Part | None:
        top = largest([work.highest for work in self._works])
        return None if top == sp.oo else Part("beyond_own_work", "y", self.model.service * DELAY - top)

    def stable_forms(self) -> dict[Any, Expr]:
        """The longest service may take exactly the delay, and must then count."""
        rest = self._beyond_own_work
        return {} if rest is None else {rest: rest.body - slack(rest)}

    def tail(self, is_response: bool, certified: bool = False) -> Expr:
        level = self.model.service * DELAY
        if not is_response:
            return self.queue(level, certified)
        main: Any = self.main
        states = list(zip(self._works, main.spectrum.law, main.walk.log_vector, strict=True))
        found, rate, simple = main.coefficients, main.rate, self._behind_own_work(certified)
        if certified:
            start: Expr = SeenTransform([(p * sp.exp(u), work) for work, p, u in states], rate)
        else:
            start = Part("own_work", "M", sp.Add(*(p * sp.exp(u + found.log_transform(work)) for work, p, u in states)))
        passage = passage_factor(main, self._works)
        return cases(
            (simple, main.conditions.bounded), (least(simple, passage * start * sp.exp(-rate * level)), sp.true)
        )

    def numerical(self, is_response: bool, known: Expr) -> list[Expr]:
        level = self.model.service * DELAY
        if not is_response:
            return [self.sharp_queue(level)]
        return [NumericalBound(self.model, 1, level, known, self.rate, View(own=0, with_size=True))]

    def mean(self, certified: bool = False) -> Expr:
        return self.mean_queue / self.model.service

    def derive(self, steps: Derivation, label: str) -> None:
        steps.cite(
            f"{label}wait",
            "A customer waits until the queue that it finds is served.",
            "W = Q/s",
            source="first come, first served",
        )
        steps.cite(
            f"{label}response",
            "For its response time, start the martingale with its own work $X$. Whichever work passes the "
            "level, what is "
            "left of it beyond has a transform of at least $1/g_k$ in the state $k$:",
            r"\mathbb{P}[Q + X \ge b] \le e^{-\hat\gamma b} \, \mathbb{E}[e^{\hat\gamma X} v] \, \max_k g_k/v_k",
            source="optional stopping",
        )
