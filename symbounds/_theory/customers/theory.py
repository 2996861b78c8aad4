"""Waits and response times as results, for the queue or for each class of a mix."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any

import sympy as sp

from symbounds._algebra.special import rounding
from symbounds._algebra.symbols import Expr, Part, Symbol, cases, greatest
from symbounds._catalogue.customers import OF_EACH_CLASS
from symbounds._derivation.derivation import Derivation
from symbounds._errors import InputError, NotAvailableError
from symbounds._sources.parameters import DELAY
from symbounds._theory.base import Model, Offer
from symbounds._theory.bounds import FurtherTheory, MainTheory, has_bounds
from symbounds._theory.customers import exact
from symbounds._theory.customers.bounds import Customers, LoneDrops, WaitBounds
from symbounds._theory.customers.standing import Standing, slots_within
from symbounds._theory.results import Case, Requirement, Result
from symbounds._theory.sharp.values import sharpened
from symbounds._theory.two_sided.spot_checks import SpotSteps

_BOUNDS = [name for name in OF_EACH_CLASS if name.endswith("bound")]


class Waits(FurtherTheory):
    def __init__(self, model: Model, main: MainTheory) -> None:
        super().__init__(model, main)
        self._bounds: dict[int, WaitBounds] = {}
        self._result = cache(self._of_class)

    def bounds(self, index: int) -> WaitBounds:
        if index not in self._bounds:
            self.main.known("tail_bound")
            standing = Standing.of(self.model, self.main, index)
            if standing.source._time == "customers":
                self._bounds[index] = Customers(standing)
            elif standing.is_drop and len(standing.model.classes) == 1:
                self._bounds[index] = LoneDrops(standing)
            else:
                from symbounds._theory.customers.tagged import Tagged

                self._bounds[index] = Tagged(standing)
        return self._bounds[index]

    @cached_property
    def _names(self) -> dict[str, tuple[str, int]]:
        """For each result of a class, its kind and the class."""
        classes = list(enumerate(self.model.classes))
        return {
            member.qualified(kind, index) if self.model.is_mix else kind: (kind, index)
            for index, member in classes
            for kind in OF_EACH_CLASS
        }

    def offers(self) -> Mapping[str, Offer]:
        own: dict[str, Offer] = {name: partial(lambda name, _: self._result(name), name) for name in self._names}
        return own | {kind: partial(self._of_any_class, kind) for kind in _BOUNDS if self.model.is_mix}

    def _of_class(self, name: str) -> Result:
        kind, index = self._names[name]
        bounds, is_response, is_mean = self.bounds(index), "response" in kind, "mean" in kind
        guards, letter = bounds.guards(is_response), "R" if is_response else "W"
        if kind.startswith("exact"):
            value, needs = (
                exact.exact_mean(bounds.standing) if is_mean else exact.exact_tail(bounds.standing, is_response)
            )
            if is_response and isinstance(bounds, Customers):
                guards = self.main.conditions.valid
            tex = r"\mathbb{E}[W]" if is_mean else rf"\mathbb{{P}}[{letter} \ge w]"
            part = Part(name, tex, value * (self.model.slot if is_mean else 1))
            return Result(name, part, (*guards, *needs), "the exact solution", quick=False)
        if is_mean:
            return Result(name, Part(name, r"\bar W", self.model.slot * bounds.mean()), guards, bounds.source)
        formula = Part(name.replace("sharp_", "", 1), f"T_{{{letter}}}", bounds.tail(is_response))
        if not kind.startswith("sharp"):
            return Result(name, formula, guards, bounds.source)
        numerical = bounds.numerical(is_response, formula) or [sp.S.One]
        return Result(
            name, sharpened(name, formula, numerical, rf"T_{{{letter}}}^{{\sharp}}"), guards, bounds.source, quick=False
        )

    def _of_any_class(self, kind: str, _: Mapping[str, Any]) -> Result:
        """The greatest bound of any class that has customers."""
        values, needs = [], []
        for index, member in enumerate(self.model.classes):
            if self.bounds(index).standing.has_customers == sp.false:
                continue
            result, has_customers = (
                self._result(member.qualified(kind, index)),
                self.bounds(index).standing.has_customers,
            )
            values.append(cases((result.with_cases, has_customers), (sp.S.Zero, sp.true)))
            needs += [
                Requirement(need.condition | ~has_customers, need.reason, need.shown, need.error)
                for need in exact.needs_of(result)
            ]
        guards = *self.main.conditions.valid, *dict.fromkeys(needs)
        return Result(
            kind,
            Part(kind, "T_{\\max}", greatest(sp.S.Zero, *values)),
            guards,
            "the bounds of the classes",
            quick=not kind.startswith("sharp"),
        )

    def derive(self, steps: Derivation) -> None:
        if not has_bounds(self.main):
            return
        results = [name for name in self.offered if "exact" not in name]
        for name in results:
            steps._rests_on(name, "sharp_tail_bound" if "sharp" in name else "tail_bound", "mean_bound")
        steps.section("What a customer sees", results)
        each = reversed([(i, self.bounds(i)) for i in range(len(self.model.classes))])
        kinds = {(type(own), own.standing.is_drop, own.is_overtaken_without_memory): i for i, own in each}
        for index in sorted(kinds.values()):
            self.bounds(index).derive(steps, f"class-{index + 1}-" * self.model.is_mix)

    def derive_further(self, name: str, known: Mapping[Symbol, Expr], steps: Derivation) -> None:
        """Hold a result against the theorem, with its ingredients computed in a second way."""
        wanted = [own for own, (kind, _) in self._names.items() if name in (own, kind) and kind in _BOUNDS]
        for own in wanted:
            kind, index = self._names[own]
            own, bounds = own.replace("sharp_", "", 1), self.bounds(index)
            result, is_response = self._result(own), "response" in kind
            if "mean" in kind:
                allowed, across = self.model.slot * bounds.mean(certified=True), {}
            else:
                scale = self.model.slot / (self.model.service * self.main.known("decay_rate").with_cases)
                allowed = bounds.tail(is_response, certified=True)
                across = {DELAY: [scale / 2, 2 * self.model.slot + 3 * scale, 3 * self.model.slot + 30 * scale]}
            settled = [(guard.value, guard.condition) for guard in result.guards if isinstance(guard, Case)]
            steps.section(f"The formula for {own}", [name])
            SpotSteps(steps, self.model.service, 2).claim(
                own.replace("_", "-"),
                "With its ingredients taken from the distributions, the theorem allows no more than the result.",
                Part("allowed", "T^{*}", cases(*settled, (allowed, sp.true))),
                "<=",
                result.with_cases,
                across,
            )

    def stable_forms(self) -> dict[Any, Expr]:
        forms: dict[Any, Expr] = {}
        if self.model.slot != 1:
            slots = DELAY / self.model.slot
            forms[slots_within(self.model)] = sp.ceiling(slots - rounding(slots))
        for name, (kind, index) in self._names.items():
            if kind in _BOUNDS and not kind.startswith("sharp"):
                with suppress(NotAvailableError, InputError):
                    self._result(name)
                    forms |= self.bounds(index).main.stable_forms() if self.model.is_mix else {}
                    forms |= self.bounds(index).stable_forms()
        return forms
