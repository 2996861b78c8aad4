"""Substitution, unfolding and differentiation that look inside parts."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from symbounds._algebra.symbols import (
    Applied,
    Expr,
    Part,
    Root,
    Symbol,
    Variable,
    greatest,
    inputs,
    least,
    mentioned,
    parts,
)
from symbounds._errors import NotAvailableError

# A power of numbers that would be longer than this stays a power.
_LONGEST_POWER_BITS = 256


class Held(sp.UnevaluatedExpr):
    """The real base of a power that must not be worked out, not even to look for an imaginary part."""

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[Expr, Expr]:
        return self, sp.S.Zero

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return self.args[0].diff(symbol)

    def _eval_is_commutative(self) -> bool:
        return True

    def _eval_evalf(self, bits: int) -> Expr:
        return self.args[0]._evalf(bits)


def rebuild(expr: sp.Basic, arguments: Sequence[sp.Basic]) -> sp.Basic:
    """`expr` with other arguments, without the evaluations that can take SymPy unbounded time."""
    if isinstance(expr, sp.Pow):
        return power(*arguments)
    # SymPy also rounds some constants wrongly, such as tanh(200).
    if isinstance(expr, sp.floor | sp.ceiling) and any(
        not (term.is_Number or inputs(term)) for term in sp.Add.make_args(arguments[0])
    ):
        return expr.func(*arguments, evaluate=False)
    if isinstance(expr, sp.Min | sp.Max):
        return (least if isinstance(expr, sp.Min) else greatest)(*arguments)
    if (
        isinstance(expr, sp.Rel)
        and arguments[0] != arguments[1]
        and any(map(inputs, arguments))
        and not any(side.has(sp.oo, sp.nan, sp.zoo) for side in arguments)
    ):
        return expr.func(*arguments, evaluate=False)
    if (
        isinstance(expr, sp.Piecewise)
        and all(case.cond not in (sp.true, sp.false) for case in arguments[:-1])
        and arguments[-1].cond != sp.false
        and len({case.expr for case in arguments}) > 1
    ):
        return sp.Piecewise(*arguments, evaluate=False)
    return expr.func(*arguments)


def power(base: Expr, exponent: Expr) -> Expr:
    """base**exponent, left unevaluated where the number would be very long."""
    if exponent.is_Rational and not isinstance(base, Symbol):
        factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(base)]
        bits = sum(max(abs(f.p), f.q).bit_length() for f in factors if f.is_Rational and abs(f) not in (0, 1))
        if bits * max(abs(exponent.p), exponent.q) > _LONGEST_POWER_BITS and exponent not in (1, -1):
            return sp.Pow(Held(base), exponent)
    return sp.Pow(base, exponent)


def transform(expr: sp.Basic, replace: Callable[[Any, Callable[[Any], Any]], Any]) -> Any:
    """Rewrite from the top down. `replace(node, walk)` returns a new node, or None to go deeper."""
    done: dict[sp.Basic, sp.Basic] = {}

    def walk(node: sp.Basic) -> sp.Basic:
        if node not in done:
            new = replace(node, walk)
            if new is None:
                old = node.operands if isinstance(node, Part) else node.args
                arguments = tuple(walk(argument) for argument in old)
                if arguments == old:
                    new = node
                else:
                    new = node.rebuilt(arguments) if isinstance(node, Part) else rebuild(node, arguments)
            done[node] = new
        return done[node]

    return walk(expr)


def on_surface(expr: Expr, replace: Callable[[Any], Any]) -> Expr:
    """Rewrite an expression, but not the parts within it."""

    def visit(node: sp.Basic, _: Any) -> Any:
        new = replace(node)
        return node if new is None and isinstance(node, Symbol) else new

    return transform(expr, visit)


def substitute(expr: sp.Basic, values: Mapping[Symbol, Any]) -> Any:
    """Put values for symbols or parts, all at once, inside parts too."""
    if not values:
        return expr
    table = {symbol: sp.sympify(value, strict=True) for symbol, value in values.items()}
    replaces_parts = any(isinstance(symbol, Part) for symbol in table)

    def without(node: sp.Basic, hidden: Any) -> Any:
        return substitute(node, {symbol: value for symbol, value in table.items() if symbol not in hidden})

    def brought_into(node: Part) -> frozenset[Symbol]:
        held = node.inputs.union(parts(node) if replaces_parts else ())
        return frozenset().union(*(inputs(value) - inputs(key) for key, value in table.items() if key in held))

    def replace(node: sp.Basic, walk: Callable[[Any], Any]) -> Any:
        if not isinstance(node, Part):
            return table.get(node) if isinstance(node, Symbol) else None
        if node in table:
            return table[node]
        if not replaces_parts and node.inputs.isdisjoint(table):
            return node
        if isinstance(node, Applied):
            return Applied(without(node.function, node.function.of), [walk(place) for place in node.of])
        if any(place in table for place in node.of):
            return Applied(without(node, node.of), [walk(place) for place in node.of])
        if not node.bound_variables.isdisjoint(table):
            return without(node, node.bound_variables)
        if node.bound_variables and (captured := node.bound_variables & brought_into(node)):
            fresh = {old: Variable(f"{old.name}_", f"{{{_tex(old)}}}'") for old in captured}
            return walk(node.rebuilt([substitute(operand, fresh) for operand in node.operands]))
        return None

    return transform(expr, replace)


def _tex(symbol: Symbol) -> str:
    return getattr(symbol, "tex", "") or str(sp.latex(sp.Symbol(symbol.name)))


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

    return sp.diff(transform(expr, as_cases) if expr.has(sp.Min, sp.Max) else expr, symbol)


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
    if part.of == (variable,):
        return Part(f"{part.name}_slope", f"{part.tex}'" if "^" not in part.tex else f"{{{part.tex}}}'", body, part.of)
    label = rf"\partial_{{{_tex(variable)}}} {part.tex}"
    return Part(f"{part.name}_slope", label, body, [place for place in part.of if place in inputs(body)])
