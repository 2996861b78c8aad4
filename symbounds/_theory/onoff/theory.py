"""The results for slotted on-off sources, and their limits."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.special import rounding
from symbounds._algebra.symbols import Expr, is_whole, substitute
from symbounds._derivation.derivation import Derivation
from symbounds._sources.fluid_onoff import FluidOnOff
from symbounds._sources.parameters import BUFFER, THETA
from symbounds._theory.affine.fluid import FluidTheory
from symbounds._theory.base import BUFFET, DUFFIELD, Model, Offer, general_model, ready
from symbounds._theory.bounds import Conditions
from symbounds._theory.expansions import STEP, heavy_traffic_steps, limit_steps
from symbounds._theory.onoff.published import PublishedForms
from symbounds._theory.onoff.stable import OnOffStableForms
from symbounds._theory.results import Case, Guard, Requirement, Result

_ZERO, _ONE = sp.S.Zero, sp.S.One


class OnOffTheory(PublishedForms):
    source = f"{BUFFET}, Theorem 1, extended"
    sources: Mapping[str, str] = {
        "decay_rate": f"{DUFFIELD}, 4.5",
        "prefactor": f"{DUFFIELD}, Theorem 3",
        "mean_bound": f"{BUFFET}, section 3, extended",
    }

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.conditions = Conditions(
            self.load,
            empty=sp.Eq(self.a, 0) | (self.service >= self.count),
            # A source that never stays on sends at most every second slot, and then Q = (n - s)+.
            bounded=sp.Eq(self.d, 1) & (2 * self.service >= self.count),
            why_bounded=(
                "with turn_off = 1 and service >= count/2 the queue is bounded, and the cumulant has no positive root"
            ),
        )

    def offers(self) -> dict[str, Offer]:
        a, d, count, service = self.a, self.d, self.count, self.service
        conditions, guards = self.conditions, self.conditions.until_stable()
        fills = Requirement(~conditions.empty, "the queue never fills, so this result has no value: its tail is 0")
        needs = "Buffet and Duffield's Theorem 1 needs {}: use tail_bound or mean_bound, which hold here too"
        theorem_1 = (
            Requirement(is_whole(service), needs.format("whole service, and it is {}"), (service,), is_hypothesis=True),
            Requirement(
                self.bursty, needs.format("turn_on + turn_off <= 1, and it is {}"), (a + d,), is_hypothesis=True
            ),
        )

        def constant(formula: Expr) -> tuple[Guard, ...]:
            """A source that is always off, or always on, has one state that counts."""
            return Case(sp.Eq(a, 0), substitute(formula, {self.top: 1})), Case(
                sp.Eq(d, 0), substitute(formula, {self.top: sp.exp(THETA)})
            )

        switches = Requirement((a > 0) & (d > 0), "mu needs a source that turns both on and off")
        section = f"{DUFFIELD}, 4.5"
        return super().offers() | ready(
            Result("load", self.load, source=f"{BUFFET}, Proposition 1"),
            Result("cgf", self.cgf, constant(self.cgf.body), section, _ZERO),
            Result(
                "effective_bandwidth",
                self.bandwidth,
                (Case(sp.Eq(THETA, 0), count * self.activity), *constant(self.bandwidth.body)),
                f"{DUFFIELD}, 4.4",
                service,
            ),
            Result("eigenvalue", self.eigenvalue, constant(self.eigenvalue.body), section, _ONE),
            Result("mu", self.mu, (switches, Case(sp.Eq(a + d, 1), _ZERO)), section),
            Result("published_prefactor", self.published, conditions.of_prefactor, f"{DUFFIELD}, (4.6)"),
            Result("published_tail_bound", self.published_tail, conditions.of_prefactor, f"{DUFFIELD}, (4.6)"),
            Result("published_mean_bound", self.published_mean, (*guards, *theorem_1), f"{BUFFET}, (3.2)"),
            Result("x_sigma", self.x_sigma, (fills, conditions.stable), f"{BUFFET}, section 3"),
            Result("x_max", self.x_max, conditions.of_rate, f"{BUFFET}, section 3"),
            Result("hui_prefactor", self.hui, guards, f"{BUFFET}, section 3"),
            Result("explicit_decay_rate", self.explicit_rate, conditions.until_stable(sp.oo), f"{BUFFET}, (3.1)"),
            Result("explicit_bound", self.explicit, (*guards, *theorem_1), f"{BUFFET}, (3.1)"),
            Result("x_max_bound", self.at_x_max, (*guards, *theorem_1), f"{BUFFET}, Theorem 1"),
        )

    def derive(self, steps: Derivation) -> None:
        super().derive(steps)
        orders = {self.rate: 2, self.published: 2, self.published_mean: 0}
        heavy_traffic_steps(steps, self.load, self.service, orders, given=[Range(self.d, 0, 1 - self.a)])
        self._derive_fluid_limit(steps)
        self._stable.derive(steps)

    def _derive_fluid_limit(self, steps: Derivation) -> None:
        fluid = FluidTheory(general_model(FluidOnOff))
        on, off, peak = fluid.model.source._get("turn_on", "turn_off", "peak")
        steps.section("The fluid limit", ["decay_rate", "prefactor", "published_prefactor"])
        opening = "Let a slot last a time $h$, with fluid of peak rate 1, so that a unit of work is $h$ of fluid."
        pairs = {
            "decay_rate": (self.rate / STEP, fluid.rate),
            "published_prefactor": (self.published, fluid.published),
            "prefactor": (self.prefactor, fluid.prefactor),
        }
        pairs = {name: (formula, substitute(target, {peak: 1})) for name, (formula, target) in pairs.items()}
        given = Range(on), Range(off), Range(self.service, self.count * on / (on + off), self.count)
        limit_steps(steps, "fluid", opening, pairs, {self.a: on * STEP, self.d: off * STEP}, given, "")

    _stable = cached_property(OnOffStableForms)

    def stable_forms(self) -> dict[Any, Expr]:
        # A level that was computed may lie just above the whole number that it stands for.
        level = {sp.ceiling(BUFFER): sp.ceiling(BUFFER - rounding(BUFFER))}
        return super().stable_forms() | self._stable.forms | level
