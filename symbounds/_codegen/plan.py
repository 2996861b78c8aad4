"""Decide what a module holds: for each result its arguments, its domain and its stable formula."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symbounds._algebra.stable import leaning
from symbounds._algebra.symbols import (
    Algorithm,
    Applied,
    Expr,
    Part,
    Symbol,
    Truth,
    Variable,
    inputs,
    parts,
    substitute,
    transform,
)
from symbounds._catalogue import ARGUMENTS, entry_of
from symbounds._catalogue.entry import Entry
from symbounds._codegen.expressions import FUNCTIONS
from symbounds._codegen.identifiers import Namespace
from symbounds._derivation.derivation import Derivation
from symbounds._errors import InputError, NotAvailableError, SymboundsError, UnstableQueueError
from symbounds._markov.perron import Component, TiltedChain
from symbounds._model.formulas import refuse_unmet, specialised
from symbounds._model.layout import Layout, solve
from symbounds._model.unused import warn_of_unused
from symbounds._progress import tracked
from symbounds._sources.parameters import REAL, Rule
from symbounds._theory.results import Case, Requirement, Result

_NUMERICAL = "it comes from a numerical method, not a formula: use eval"


@dataclass(frozen=True)
class Input:
    """An argument of a generated function. `role` is its name in the interface."""

    symbol: Variable
    role: str
    meaning: str
    rule: Rule


@dataclass(frozen=True, eq=False)
class Function:
    """`derived` is the result as the theory states it, and `stable` is its equal for floating point.

    `general` is `derived` before the fixed parameters are folded in. A `doubled` function needs about twice the digits
    of a float.
    """

    name: str
    arguments: tuple[Input, ...]
    domain: tuple[Truth, ...]
    derived: Result
    stable: Result
    general: Result
    doubled: bool = False


@dataclass(frozen=True)
class Plan:
    title: str
    parameters: tuple[Input, ...]
    functions: tuple[Function, ...]
    left_out: Mapping[str, str]
    counts: tuple[str, ...]
    fixed: Mapping[Symbol, sp.Rational]
    caveats: tuple[str, ...] = ()


def make_plan(layout: Layout, given: Mapping[str, Any]) -> Plan:
    layout, fixed = layout.split(given)
    solution, names = solve(layout), Namespace()
    warn_of_unused(solution, solution.offers, fixed, ())
    arguments = {
        a.name: Input(Variable(names.fresh(a.name)), a.name, a.meaning, a.rule)
        for a in ARGUMENTS.values()
        if a.variable
    }
    names.fresh("probability")
    opened = {slot.value: slot.parameter for slot in layout.slots if slot.is_open}
    parameters = {
        symbol: Input(
            Variable(names.fresh(name)),
            name,
            *((opened[symbol].meaning, opened[symbol].rule) if symbol in opened else ("a symbol of the model", REAL)),
        )
        for symbol, name in layout.symbols.items()
    }
    renamed = {symbol: parameter.symbol for symbol, parameter in parameters.items()}
    values = renamed | {variable: substitute(value, renamed) for variable, value in layout.values.items()}
    for name, argument in arguments.items():
        values[ARGUMENTS[name].variable] = substitute(fixed[name], renamed) if name in fixed else argument.symbol
    if unknown := sorted(
        map(
            str,
            frozenset().union(*map(inputs, values.values()))
            - {i.symbol for i in (*arguments.values(), *parameters.values())},
        )
    ):
        raise InputError(f"{unknown[0]} is not a symbol of the model: give the argument a number")
    rules = [
        slot.parameter.rule.holds(values[slot.variable])
        for slot in layout.slots
        if slot.variable is not None and inputs(slot.value)
    ]

    numbers = {variable: value for variable, value in values.items() if value.is_Rational}
    others = {variable: value for variable, value in values.items() if variable not in numbers}

    forms = {old: new for theory in solution.theories for old, new in theory.stable_forms().items()}
    functions, left_out, function_names = [], {}, Namespace()
    for name in tracked(solution.offers, "result"):
        if (entry := entry_of(name)) and entry.nature == "exact":
            continue
        try:
            if entry and entry.is_numerical:
                raise NotAvailableError(_NUMERICAL)
            result = solution.result(name, fixed)
            derived, doubled = specialised(result, values), solution.doubled_forms(name, fixed)
            if "horizon" in fixed:
                # An overload is then served, but a case before the test of its load is no reason for a function.
                refuse_unmet(need for need in derived.requirements if need.error is UnstableQueueError)
            stable = result.mapped(partial(stabilised, forms=forms | (doubled or {})))
            stable = specialised(_wary_of_ties(stable) if result.entry.is_from_below else stable, values)
            _require_supported(stable)
            general = specialised(result, others) if numbers else derived
        except SymboundsError as reason:
            if isinstance(reason, UnstableQueueError) and "horizon" not in fixed:
                raise
            left_out[name] = str(reason)
            continue
        wanted = dict.fromkeys((*result.entry.arguments, *arguments))
        own = [
            arguments[n]
            for n in wanted
            if n in arguments
            and n not in fixed
            and (
                arguments[n].symbol in stable.inputs or (n in result.entry.arguments and n not in result.entry.optional)
            )
        ]
        domain = [argument.rule.holds(argument.symbol) for argument in own] + rules
        functions.append(
            Function(
                function_names.fresh(name),
                (*own, *parameters.values()),
                tuple(c for c in domain if c != sp.true),
                derived,
                stable,
                general,
                doubled is not None,
            )
        )
    title = " + ".join(member.source._title for member in layout.classes) + ": results for the queue"
    return Plan(
        title,
        tuple(parameters.values()),
        tuple(functions),
        left_out,
        tuple(slot.name for slot in layout.slots if slot.is_count),
        numbers,
        tuple(caveat for theory in solution.theories for caveat in theory.caveats()),
    )


def _wary_of_ties(result: Result) -> Result:
    """A bound from below drops to 0 where the queue stops growing, so rounding must not hide that edge."""
    guards = (
        guard
        if isinstance(guard, Requirement) and guard.error is UnstableQueueError
        else replace(guard, condition=leaning(guard.condition, isinstance(guard, Case)))
        for guard in result.guards
    )
    return replace(result, guards=tuple(guards))


def stabilised(formula: Any, forms: Mapping[Any, Expr]) -> Any:
    """The formula with each piece that has a stable form replaced by it. A part keeps its name."""

    def swap(node: sp.Basic, walk: Callable[[Any], Any]) -> Any:
        form = forms.get(node)
        if form is None:
            return None
        if not isinstance(node, Part) or (isinstance(form, Part) and form.name == node.name and form != node):
            return walk(form)
        return Part(node.name, node.tex, walk(form), () if isinstance(node, Applied) else node.of)

    return transform(formula, swap)


def _require_supported(result: Result) -> None:
    def check(formula: sp.Basic) -> None:
        for function in formula.atoms(sp.Function):
            if type(function).__name__ not in (*FUNCTIONS, "distance", "Piecewise") and inputs(function):
                raise NotAvailableError(f"it needs the function {type(function).__name__}")

    for formula in result.formulas:
        check(formula)
    for part in parts(*result.formulas):
        is_eigenpair = isinstance(part, Component) or (isinstance(part, TiltedChain) and part.slopes)
        if part.inputs and isinstance(part, Algorithm) and not is_eigenpair:
            raise NotAvailableError(_NUMERICAL)
        if part.inputs and not isinstance(part, Algorithm):
            for operand in part.operands:
                check(operand)


def symbols_of(function: Function) -> list[Symbol]:
    return [argument.symbol for argument in function.arguments]


def derivation_plan(derivation: Derivation) -> Plan:
    """A function for each definition. Its arguments are the symbols that it uses, in the order of their ranges."""
    if failed := next((step for step in derivation if step.verdict == "failed"), None):
        raise NotAvailableError(f"no code is generated from a derivation with a failed step: {failed.name}")
    if not derivation._definitions:
        raise NotAvailableError("the derivation defines nothing: name a formula with define or root")
    names, function_names, functions = Namespace(), Namespace(), []
    whole = derivation._domain.covering(frozenset().union(*(part.inputs for part in derivation._definitions.values())))
    ordered = dict.fromkeys(item.symbol for item in (*derivation._domain.ranges, *whole.ranges))
    arguments = {symbol: Input(Variable(names.fresh(symbol.name)), "symbol", "a symbol", REAL) for symbol in ordered}
    renamed = {symbol: argument.symbol for symbol, argument in arguments.items()}
    for name, part in derivation._definitions.items():
        needs = (Requirement(rule, "") for rule in derivation._domain.conditions() if inputs(rule) <= part.inputs)
        result = Result(name, part, tuple(needs), derivation.title, described=Entry(f"the definition {name}"))
        derived = result.mapped(lambda formula: substitute(formula, renamed))
        stable = result.mapped(lambda formula: substitute(stabilised(formula, derivation._stable_forms), renamed))
        _require_supported(stable)
        own = tuple(
            argument
            for symbol, argument in arguments.items()
            if symbol in part.inputs or argument.symbol in stable.inputs
        )
        functions.append(Function(function_names.fresh(name), own, (), derived, stable, derived))
    return Plan(derivation.title, tuple(arguments.values()), tuple(functions), {}, (), {})
