"""What a result is: its name, its formula, and the guards that stand before the formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.symbols import Expr, Part, Symbol, Truth, cases, inputs
from symbounds._catalogue import ARGUMENTS, CATALOGUE, entry_of
from symbounds._catalogue.entry import Entry
from symbounds._errors import NotAvailableError, SymboundsError


@dataclass(frozen=True)
class Case:
    """Where `condition` holds, the result is `value`, and later guards do not matter."""

    condition: Truth
    value: Expr


@dataclass(frozen=True)
class Requirement:
    """Where `condition` fails, there is no result. Each {} of `reason` takes a value of `shown`."""

    condition: Truth
    reason: str
    shown: tuple[Expr, ...] = ()
    error: type[SymboundsError] = NotAvailableError
    #: Whether an ordinary queue can fail it, so that whoever takes the formula must be told.
    is_hypothesis: bool = False


Guard = Case | Requirement


@dataclass(frozen=True)
class Result:
    name: str
    value: Expr
    guards: tuple[Guard, ...] = ()
    source: str = ""
    #: The value at theta = decay_rate, where a ball could never show that it is exact.
    at_decay_rate: Expr | None = None
    #: False keeps the result out of an `eval` that names none.
    quick: bool = True
    #: For a result that is not in the catalogue under its own name.
    described: Entry | None = field(default=None, compare=False)

    @property
    def entry(self) -> Entry:
        return self.described or entry_of(self.name) or CATALOGUE[self.name]

    @property
    def formulas(self) -> tuple[Expr, ...]:
        cases = (guard.value for guard in self.guards if isinstance(guard, Case))
        return self.value, *cases, *(guard.condition for guard in self.guards)

    @property
    def with_cases(self) -> Part:
        """The result as one formula, so that a step judges the cases that stand before it too."""
        arms = [(guard.value, guard.condition) for guard in self.guards if isinstance(guard, Case)]
        label = self.name.replace("_", r"\_")
        return Part(self.name, rf"\text{{{label}}}", cases(*arms, (self.value, sp.true)))

    @property
    def cases_of_arguments(self) -> list[Case]:
        """Those that a whole range of an argument falls in, however ordinary the queue is."""
        arguments = {argument.variable for argument in ARGUMENTS.values()}
        return [
            guard
            for guard in self.guards
            if isinstance(guard, Case)
            and any(
                isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge) and inputs(test) & arguments
                for test in sp.Or.make_args(guard.condition)
            )
        ]

    @property
    def requirements(self) -> list[Requirement]:
        return [guard for guard in self.guards if isinstance(guard, Requirement)]

    @property
    def hypotheses(self) -> list[Truth]:
        return [need.condition for need in self.requirements if need.is_hypothesis]

    @property
    def stated(self) -> Result:
        """With a formula that holds by itself for every value of the arguments."""
        value, arms = self.value, [(guard.value, guard.condition) for guard in self.cases_of_arguments]
        if arms and type(value) is Part and not value.note:
            return replace(self, value=value.rebuilt([cases(*arms, (value.body, sp.true))]))
        return replace(self, value=cases(*arms, (value, sp.true)))

    def in_case(self, value: Expr) -> Result:
        """With the value of one of its cases, under the name of its formula."""
        label = self.value
        return replace(self, value=Part(label.name, label.tex, value) if isinstance(label, Part) else value)

    def mapped(self, change: Callable[[Any], Any]) -> Result:
        """The result with a change made to its formula, and to those of its guards."""
        guards = (
            Case(change(guard.condition), change(guard.value))
            if isinstance(guard, Case)
            else replace(guard, condition=change(guard.condition), shown=tuple(map(change, guard.shown)))
            for guard in self.guards
        )
        return replace(self, value=change(self.value), guards=tuple(guards))

    def turned(self, name: str, tex: str, change: Callable[[Expr], Expr]) -> Result:
        """Another result under the same conditions, whose value in each case follows from this one's."""
        guards = (Case(g.condition, change(g.value)) if isinstance(g, Case) else g for g in self.guards)
        value = Part(name, tex, change(self.value))
        return replace(self, name=name, value=value, guards=tuple(guards), at_decay_rate=None)

    @cached_property
    def inputs(self) -> frozenset[Symbol]:
        return frozenset().union(*map(inputs, self.formulas))
