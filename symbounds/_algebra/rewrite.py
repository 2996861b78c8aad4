"""Unfolding and differentiation that look inside parts."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp

from symbounds._algebra.symbols import (
    Expr,
    Part,
    Root,
    Symbol,
    inputs,
    mentioned,
    substitute,
    tex_of,
    transform,
)
from symbounds._errors import NotAvailableError


def on_surface(expr: Expr, replace: Callable[[Any], Any]) -> Expr:
    """Rewrite an expression, but not the parts within it."""

    def visit(node: sp.Basic, _: Any) -> Any:
        new = replace(node)
        return node if new is None and isinstance(node, Symbol) else new

    return transform(expr, visit)


@lru_cache(maxsize=1 << 12)
def unfold(expr: sp.Basic) -> Any:
    """Write out every part that has a closed form. Roots and algorithms stay as they are."""

    def replace(node: sp.Basic, _: Callable[[Any], Any]) -> Any:
        if isinstance(node, Part):
            return node if node.body is None else unfold(node.body)
        return None

    return transform(expr, replace)


def derivative(expr: Expr, variable: Symbol) -> Expr:
    """d expr / d variable, by the chain rule through the parts."""
    total = sp.S.Zero
    for symbol in mentioned(expr):
        if symbol == variable:
            total += _partial(expr, symbol)
        elif isinstance(symbol, Part) and variable in symbol.inputs:
            total += _partial(expr, symbol) * _part_derivative(symbol, variable)
    return total


def _partial(expr: Expr, symbol: Symbol) -> Expr:
    # SymPy differentiates Min and Max into step functions, which nothing downstream evaluates.
    def as_cases(node: sp.Basic, walk: Callable[[Any], Any]) -> Any:
        if isinstance(node, sp.Min | sp.Max):
            return sp.Piecewise(
                *((walk(a), sp.Eq(a, node, evaluate=False)) for a in node.args[:-1]), (walk(node.args[-1]), True)
            )
        return node if isinstance(node, Symbol) else None

    expr = transform(expr, as_cases) if expr.has(sp.Min, sp.Max) else expr
    # SymPy would go into a user's own definition, which the caller's chain rule does already.
    held = {part: sp.Dummy(real=True) for part in mentioned(expr) if part != symbol and symbol in part.free_symbols}
    return sp.diff(expr.xreplace(held), symbol).xreplace({dummy: part for part, dummy in held.items()})


@lru_cache(maxsize=1 << 12)
def _part_derivative(part: Part, variable: Symbol) -> Expr:
    if isinstance(part, Root):
        slopes = derivative(part.equation, variable) / derivative(part.equation, part.variable)
        body = -substitute(slopes, {part.variable: part})
    elif part.body is not None:
        body = derivative(part.body, variable)
    elif hasattr(part, "differentiated"):
        body = part.differentiated(variable)
    else:
        raise NotAvailableError(f"{part.name} has no derivative in closed form")
    if body.is_Atom:
        return body
    tex = tex_of(part)
    if part.of == (variable,):
        return Part(f"{part.name}_slope", f"{tex}'" if "^" not in tex else f"{{{tex}}}'", body, part.of)
    label = rf"\partial_{{{tex_of(variable)}}} {tex}"
    return Part(f"{part.name}_slope", label, body, [place for place in part.of if place in inputs(body)])
