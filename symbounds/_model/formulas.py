"""A result as a formula, with whatever values are known put in."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from symbounds._algebra.digits import Point
from symbounds._algebra.parser import canonical_name
from symbounds._algebra.prover import resolve_cases
from symbounds._algebra.standalone import standalone
from symbounds._algebra.symbols import Algorithm, Expr, Part, Symbol, Truth, inputs, parts, substitute
from symbounds._catalogue import ARGUMENTS
from symbounds._errors import InputError, NotAvailableError, SymboundsError, unknown_name
from symbounds._model.evaluation import refusal
from symbounds._model.layout import Layout, solve
from symbounds._model.unused import warn_of_unused
from symbounds._render.blocks import Writer, formula_rows
from symbounds._render.names import Names
from symbounds._render.printers import sympy_text
from symbounds._theory.results import Case, Guard, Requirement, Result


def _constant_truth(condition: Truth) -> bool | None:
    try:
        return None if inputs(condition) else Point({}).holds(condition)
    except SymboundsError:
        return None


def specialised(result: Result, values: Mapping[Symbol, Expr]) -> Result:
    """The result with values put in, and without the guards and cases that they settle."""

    def put(formula: Any) -> Any:
        return resolve_cases(substitute(formula, values), _constant_truth)

    guards: list[Guard] = []
    for guard in result.guards:
        condition = put(guard.condition)
        truth = _constant_truth(condition)
        if isinstance(guard, Case):
            if truth:
                return replace(result.in_case(put(guard.value)), guards=tuple(guards))
            if truth is None:
                guards.append(Case(condition, put(guard.value)))
        elif not truth:
            guard = replace(guard, condition=condition, shown=tuple(map(put, guard.shown)))
            if truth is False and not any(isinstance(earlier, Case) for earlier in guards):
                raise _refusal(guard)
            guards.append(guard)
    value = result.value
    if isinstance(value, Part) and any(place in values for place in value.of):
        value = put(value)
        return replace(result, value=Part(result.name, value.tex, value.body, value.of), guards=tuple(guards))
    return replace(result, value=put(value), guards=tuple(guards))


def refuse_unmet(requirements: Iterable[Requirement]) -> None:
    """Refuse if one fails whatever the symbols are, even where a case stands before it."""
    for need in requirements:
        if _constant_truth(need.condition) is False:
            raise _refusal(need)


def _refusal(requirement: Requirement) -> Exception:
    if any(map(inputs, requirement.shown)):
        return requirement.error(requirement.reason.format(*requirement.shown))
    return refusal(requirement, Point({}))


def known_values(layout: Layout, arguments: Mapping[str, Any]) -> dict[Symbol, Expr]:
    numbers = {ARGUMENTS[name].variable: value for name, value in arguments.items() if ARGUMENTS[name].variable}
    return layout.values | numbers


def general_values(
    layout: Layout, arguments: Mapping[str, Any], used: frozenset[Symbol]
) -> tuple[dict[Symbol, Expr], dict[Symbol, Symbol]]:
    """The values to put in, and the variable that stays for each open symbol.

    A theory states its domain in its own variables, so those that are `used` and open are kept.
    """
    values = known_values(layout, arguments)
    own = {
        value: variable
        for variable, value in values.items()
        if variable in used and isinstance(value, Symbol) and value.name == variable.name
    }
    return {variable: substitute(value, own) for variable, value in values.items() if own.get(value) != variable}, own


def result_formula(layout: Layout, name: str, given: Mapping[str, Any]) -> Expr:
    layout, arguments = layout.split(given)
    result = specialised(solve(layout).result(name, arguments).stated, known_values(layout, arguments))
    warn_of_unused(solve(layout), [name], arguments, ())
    refuse_unmet(result.requirements)
    is_solved = any(
        isinstance(part, Algorithm) and part.name.startswith(("exact_", "solved_", "poisson_"))
        for part in parts(result.value)
    )
    if result.entry.nature == "exact" and (is_solved or (isinstance(result.value, Part) and result.value.body is None)):
        raise NotAvailableError(f"{name} comes from a numerical solution and has no formula: use eval")
    return result.value


def written(formula: Expr, format: str, rename: Mapping[str, str], layout: Layout) -> str:
    """A formula as `latex`, `text` or `sympy`. A parameter is renamed by its name or its symbol."""
    targets = {old: layout.find(old) for old in rename}
    rename = {target.name if isinstance(target, Symbol) else old: rename[old] for old, target in targets.items()}
    if format == "sympy":
        plain = standalone(formula)
        symbols = {symbol.name: symbol for symbol in plain.free_symbols}
        if unused := [old for old in rename if canonical_name(old) not in symbols]:
            raise unknown_name("symbol to rename", unused[0], symbols)
        renamed = {symbols[canonical_name(old)]: Symbol(canonical_name(new)) for old, new in rename.items()}
        if len({renamed.get(symbol, symbol).name for symbol in symbols.values()}) < len(symbols):
            raise InputError("the renaming gives two symbols the same name")
        return sympy_text(substitute(plain, renamed))
    names = Names(rename)
    writer = Writer(format == "latex", names)
    text = writer.block(formula_rows(writer, formula))
    if unused := names.unused_renames():
        raise unknown_name("symbol to rename", unused[0], names.plain_names())
    return text
