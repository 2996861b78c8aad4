"""The names and the domain in which an author's conditions are read, and a formula under those conditions."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Domain, Range
from symbounds._algebra.prover import resolve_cases
from symbounds._algebra.signs import decide
from symbounds._algebra.symbols import Applied, Expr, Symbol, Truth, inputs, is_whole, parts, substitute
from symbounds._catalogue import ARGUMENTS
from symbounds._errors import InputError, SymboundsError, shortened, warn
from symbounds._model.formulas import general_values, result_formula, specialised
from symbounds._model.layout import Layout, solve
from symbounds._model.typed import Notation
from symbounds._render.printers import TextPrinter
from symbounds._theory.results import Case, Result
from symbounds._theory.solution import Solution


def notation_of(layout: Layout, solution: Solution, result: Result, own: Mapping[Symbol, Symbol]) -> Notation:
    """Parameters and arguments by name or symbol, then results by name, then the parts of the results."""
    results = {}
    for name in solution.main.offers():
        try:
            if not name.endswith("_cumulant"):
                results[name] = solution.result(name).value
        except SymboundsError:
            continue
    names: dict[str, Expr] = {name: value for name, value in results.items() if not getattr(value, "of", ())}
    names |= {alias: a.variable for a in ARGUMENTS.values() if a.variable for alias in (a.name, a.variable.name)}
    names |= {a.variable.tex: a.variable for a in ARGUMENTS.values() if a.variable in result.inputs and a.variable.tex}
    if "decay_rate" in results:
        has_tilt = ARGUMENTS["theta"].variable in result.inputs
        names |= {
            "gamma": ARGUMENTS["theta"].variable if has_tilt else results["decay_rate"],
            "delta": results["decay_rate"],
        }
    for slot in layout.slots:
        if slot.variable is not None:
            meaning = slot.variable if slot.variable in own.values() or not slot.is_open else slot.value
            names |= dict.fromkeys((slot.name, *slot.aliases), meaning)
    names |= {symbol.name: own.get(symbol, symbol) for symbol in layout.symbols}
    return Notation(names, [result.value, *results.values()])


def domain_of(solution: Solution, result: Result, values: Mapping[Symbol, Expr]) -> Domain:
    domain = Domain().narrowed(solution.main.given)
    # A symbol that a parameter was set to takes over that parameter's range.
    heirs = [
        replace(item, symbol=values[item.symbol])
        for item in domain.ranges
        if isinstance(values.get(item.symbol), Symbol)
    ]
    rules = [
        substitute(rule, values)
        for rule in Domain(tuple(item for item in domain.ranges if item.symbol in values)).conditions()
        if not isinstance(rule, sp.Eq)
    ]
    strangers = frozenset().union(*map(inputs, values.values())) - {item.symbol for item in (*domain.ranges, *heirs)}
    inherited = [
        Range(item.symbol, substitute(item.low, values), substitute(item.high, values), item.whole)
        for item in heirs
        if all(item.symbol != other.symbol for other in domain.ranges)
    ]
    # Any other symbol is real, unless a parameter that must be positive is a multiple of it or of its reciprocal.
    multiples = [rule.lhs.as_coeff_Mul() for rule in rules if isinstance(rule, sp.Gt) and rule.rhs == 0]
    positive = {rest for factor, rest in multiples if factor > 0}
    own = [Range(s, 0 if positive & {s, 1 / s} else -sp.oo) for s in sorted(strangers, key=str)]
    domain = domain.substituted(values).narrowed([*own, *inherited])
    conditions = [~guard.condition if isinstance(guard, Case) else guard.condition for guard in result.guards]
    whole = [replace(item, whole=True) for item in domain.ranges if is_whole(item.symbol) in conditions]
    return domain.narrowed([*whole, *conditions, *(rule for rule in rules if inputs(rule))])


def _narrowed(domain: Domain, condition: Truth) -> Domain:
    """A strict bound on one symbol becomes an end of its range, since signs follow from ranges."""
    for own in sp.And.make_args(condition) if condition != sp.true else ():
        domain = domain.narrowed([own])
        if isinstance(own, sp.Lt | sp.Gt):
            if own.gts.is_Rational and inputs(own.lts) == {own.lts}:
                low, high = domain.ends_of(own.lts)
                domain = domain.narrowed([Range(own.lts, low, min(high, own.gts))])
            if own.lts.is_Rational and inputs(own.gts) == {own.gts}:
                low, high = domain.ends_of(own.gts)
                domain = domain.narrowed([Range(own.gts, max(low, own.lts), high)])
    return domain


def _accepted(layout: Layout, result: Result, values: Mapping[Symbol, Expr]) -> Domain:
    """All the values that have this result. A theory's own domain is smaller, since it leaves out the edges."""
    inputs_of = [(slot.variable, slot.parameter) for slot in layout.slots] + [
        (a.variable, a) for a in ARGUMENTS.values()
    ]
    rules = [substitute(parameter.rule.holds(own), values) for own, parameter in inputs_of if own is not None]
    needs = [need.condition for need in result.requirements if not need.is_hypothesis]
    return reduce(_narrowed, filter(inputs, [*rules, *needs]), Domain())


def _assuming(domain: Domain, texts: Iterable[str], notation: Notation, values: Mapping[Symbol, Expr]) -> Domain:
    for text in texts:
        for condition in (substitute(condition, values) for condition in notation.conditions(text)):
            if condition == sp.false or (condition != sp.true and decide(condition, domain) is False):
                raise InputError(f"the assumption {shortened(text)!r} cannot hold, given the model and the others")
            domain = _narrowed(domain, condition)
    return domain


def _value_within(result: Result, domain: Domain) -> Expr:
    # Within a function that is taken at another point, a symbol is no longer the one that was assumed about.
    applied = (part for part in parts(result.value) if isinstance(part, Applied))
    moved = {old for part in applied for old, new in zip(part.function.of, part.of, strict=True) if old != new}

    def decision(condition: Truth) -> bool | None:
        return decide(condition, domain) if inputs(condition).isdisjoint(moved) else None

    settled = next((g for g in result.guards if isinstance(g, Case) and decide(g.condition, domain)), None)
    return resolve_cases((result.in_case(settled.value) if settled else result).value, decision)


def assumed_formula(layout: Layout, name: str, given: Mapping[str, Any], assume: Any) -> Expr:
    """Without the cases that the assumptions rule out. Anything but conditions is a value for a symbol `assume`."""
    texts = list(assume) if isinstance(assume, Iterable) and not isinstance(assume, str) else [assume]
    if not all(isinstance(text, str) and not re.fullmatch(r"[\d.eE/+-]+", text) for text in texts):
        return assumed_formula(layout, name, {**given, "assume": assume}, ())
    plain = result_formula(layout, name, given)
    layout, arguments = layout.split(given)
    solution = solve(layout)
    general = solution.result(name, arguments).stated
    if not texts and not general.hypotheses:
        return plain
    values, own = general_values(layout, arguments, general.inputs | solution.result("load").inputs)
    result = specialised(general, values)
    domain = _accepted(layout, result, values)
    if texts:
        domain = _assuming(domain, texts, notation_of(layout, solution, general, own), values)
    if unmet := [condition for condition in result.hypotheses if not decide(condition, domain)]:
        warn(f"this formula for {name} holds only where {' and '.join(map(TextPrinter().doprint, unmet))}")
    if not texts:
        return plain
    if (narrowed := _value_within(result, domain)) == resolve_cases(result.value, lambda _: None):
        if len(unmet) == len(result.hypotheses):
            warn(f"the assumptions settle no case of {name}")
        return plain
    return substitute(narrowed, {variable: symbol for symbol, variable in own.items()})
