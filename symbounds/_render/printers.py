"""Formulas in LaTeX and in text, with their parts by name."""

from __future__ import annotations

import re
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from symbounds._algebra.balls import exact
from symbounds._algebra.parser import needs_quoting
from symbounds._algebra.special import expm1
from symbounds._algebra.symbols import Expr, Part, Symbol
from symbounds._render.arrangement import (
    as_decimal,
    as_power,
    is_negative,
    ordered_terms,
    over_one_line,
    split_product,
    tidied,
)
from symbounds._render.names import Names, tex_to_text


def _is_one_fraction(tex: str) -> bool:
    while (flat := re.sub(r"\{[^{}]*\}", "\0", tex)) != tex:
        tex = flat
    return tex == "\\frac\0\0"


def _is_operation(factor: Expr) -> bool:
    """Whether it is a name such as ∂f or log g, which would take in what follows it."""
    return isinstance(factor, Part) and factor.tex.startswith((r"\partial", r"\log "))


class _AuthorStyle:
    """What LaTeX and text have in common."""

    names: Names
    _print: Any

    def doprint(self, expr: sp.Basic) -> str:
        return str(self._print(expr))

    def _print_Add(self, expr: Expr, order: Any = None) -> str:
        fraction = over_one_line(expr)
        return self._terms(expr) if fraction is None else str(self._print(fraction))

    def signed_terms(self, expr: Expr) -> list[str]:
        pieces: list[str] = []
        for term in ordered_terms(expr):
            sign = "- " if is_negative(term) else "+ "
            size = -term if is_negative(term) else term
            text = self.bracketed(self._print(size)) if size.is_Add else self._print(size)
            pieces.append(sign + text if pieces else "-" * is_negative(term) + text)
        return pieces

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def _print_distance(self, expr: Expr) -> str:
        return self.bracketed(self._print(expr.args[0] - expr.args[1]))

    def _print_inverse_expm1(self, expr: Expr) -> str:
        return str(self._print(1 / expm1(expr.args[0])))

    def _print_UnevaluatedExpr(self, expr: Expr) -> str:
        return str(self._print(expr.args[0]))

    def _factor(self, factor: Expr) -> str:
        if factor.is_Add:
            return self.bracketed(self._terms(factor))
        return self.bracketed(self._print(factor)) if _is_operation(factor) else str(self._print(factor))

    def _terms(self, total: Expr) -> str:
        return " ".join(self.signed_terms(total))

    def _base(self, base: Expr) -> str:
        base = base.args[0] if isinstance(base, sp.UnevaluatedExpr) else base
        text = str(self._print(base))
        simple = (isinstance(base, Symbol | sp.floor) and not _is_operation(base)) or (base.is_Integer and base >= 0)
        return text if simple and "^" not in re.sub(r"\(.*", "", text) else self.bracketed(text)

    def _label(self, symbol: Symbol, label: str) -> str:
        if not (isinstance(symbol, Part) and symbol.of):
            return label
        arguments = ", ".join(map(self._print, symbol.of))
        return label.replace("@", arguments) if "@" in label else label + self.bracketed(arguments)


class TexPrinter(_AuthorStyle, LatexPrinter):
    def __init__(self, names: Names | None = None) -> None:
        super().__init__({"mat_delim": "", "mat_str": "pmatrix"})
        self.names = names or Names()
        self._inline = False

    def bracketed(self, text: str) -> str:
        tall = any(mark in text for mark in (r"\frac", r"\begin", r"\sqrt", r"\left"))
        return rf"\left({text}\right)" if tall else f"({text})"

    def inline(self, expr: sp.Basic) -> str:
        """With slashes for fractions, as in an exponent or a sentence."""
        before, self._inline = self._inline, True
        try:
            return str(self._print(expr))
        finally:
            self._inline = before

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return self._label(symbol, self.names(symbol))

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        if number.q - number.p == 1 and number.q > 2**20 and number.q.bit_count() == 1:
            return f"(1 - 2^{{-{number.q.bit_length() - 1}}})"
        if text := as_decimal(number):
            figures, _, exponent = text.partition("e")
            return rf"{figures} \times 10^{{{exponent}}}".removeprefix(r"1 \times ") if exponent else text
        return str(fmpz(number.p)) if number.q == 1 else self._print_Mul(number)

    def _row(self, factors: list[Expr], alone: bool) -> str:
        if len(factors) == 1 and alone:
            return self._terms(factors[0]) if factors[0].is_Add else str(self._print(factors[0]))
        texts = [self._factor(factor) for factor in factors] or ["1"]
        return texts[0] + "".join((r" \cdot " if text[0].isdigit() else " ") + text for text in texts[1:])

    def _print_Mul(self, expr: Expr) -> str:
        negated, above, below = split_product(expr)
        sign = "-" * negated
        if not below:
            return sign + self._row(above, alone=False)
        if self._inline:
            over, under = (self._row(factors, alone=False) for factors in (above, below))
            over = self.bracketed(over) if re.search(r"\\log [^()]*$", over) else over
            return f"{sign}{over}/{self.bracketed(under) if len(below) > 1 else under}"
        # A tall factor reads better beside the fraction than on top of it.
        tall = [factor for factor in above if re.search(r"\\frac|\\begin", self._factor(factor))]
        beside = " " + self._row(tall, alone=False) if tall else ""
        above = [factor for factor in above if factor not in tall]
        return rf"{sign}\frac{{{self._row(above, alone=True)}}}{{{self._row(below, alone=True)}}}{beside}"

    def _print_Pow(self, expr: Expr) -> str:
        if expr.exp.is_Number and expr.exp.is_negative:
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return rf"\sqrt{{{self._print(expr.base)}}}"
        return f"{self._base(expr.base)}^{{{self.inline(expr.exp)}}}"

    def _print_ExpBase(self, expr: Expr, exp: Any = None) -> str:
        if (power := as_power(expr.args[0])) is not None:
            return str(self._print(power))
        exponent = self.inline(tidied(expr.args[0]))
        if len(tex_to_text(exponent)) > 26:
            return r"\exp" + self.bracketed(self._print(tidied(expr.args[0])))
        return f"e^{{{exponent}}}"

    def _print_log(self, expr: Expr, exp: Any = None) -> str:
        inside = self._print(expr.args[0])
        bare = isinstance(expr.args[0], Symbol) or inside.isdigit() or _is_one_fraction(inside)
        return rf"\log {inside}" if bare else r"\log" + self.bracketed(inside)

    def _print_log1p(self, expr: Expr, exp: Any = None) -> str:
        return r"\operatorname{log1p}" + self.bracketed(self._print(expr.args[0]))

    def _print_expm1(self, expr: Expr, exp: Any = None) -> str:
        return r"\operatorname{expm1}" + self.bracketed(self._print(expr.args[0]))

    def _print_expm1mx(self, expr: Expr, exp: Any = None) -> str:
        return r"\operatorname{expm1mx}" + self.bracketed(self._print(expr.args[0]))

    def _print_floor(self, expr: Expr, exp: Any = None) -> str:
        return rf"\lfloor {self.inline(expr.args[0])} \rfloor"

    def _print_ceiling(self, expr: Expr, exp: Any = None) -> str:
        return rf"\lceil {self.inline(expr.args[0])} \rceil"

    def _print_Min(self, expr: Expr, exp: Any = None) -> str:
        return f"\\{type(expr).__name__.lower()}" + self.bracketed(r",\ ".join(map(self._print, expr.args)))

    _print_Max = _print_Min

    def _print_Piecewise(self, expr: Expr) -> str:
        rows = [
            f"{self._print(value)} & "
            + (r"\text{otherwise}" if condition == sp.true else rf"\text{{if }} {self.inline(condition)}")
            for value, condition in expr.args
        ]
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        if isinstance(expr, sp.Eq) and expr.rhs == sp.floor(expr.lhs):
            return rf"{self._print(expr.lhs)} \text{{ is whole}}"
        if isinstance(expr, sp.Ne) and expr.rhs == sp.floor(expr.lhs):
            return rf"{self._print(expr.lhs)} \text{{ is not whole}}"
        relation = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge"}.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {relation} {self._print(expr.rhs)}"

    def _print_And(self, expr: Any) -> str:
        texts = (self.bracketed(self._print(a)) if isinstance(a, sp.And | sp.Or) else self._print(a) for a in expr.args)
        return rf" \text{{ {type(expr).__name__.lower()} }} ".join(texts)

    _print_Or = _print_And

    def _print_MatMul(self, expr: Any) -> str:
        return " ".join(self._print(a) if a.is_Matrix else self._factor(a) for a in expr.args)

    def _print_matrix_contents(self, matrix: Any) -> str:
        rows = (" & ".join(map(self.inline, row)) for row in matrix.tolist())
        return r"\begin{pmatrix} " + r" \\ ".join(rows) + r" \end{pmatrix}"


class PlainPrinter(StrPrinter):
    """What `str` gives, and for numbers of any length: Python refuses to write more than 4300 digits."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(exact(number))

    _print_Integer = _print_Rational


class TextPrinter(_AuthorStyle, PlainPrinter):
    def __init__(self, names: Names | None = None) -> None:
        super().__init__()
        self.names = names or Names()

    def inline(self, expr: sp.Basic) -> str:
        return str(self._print(expr))

    def _print_Symbol(self, symbol: Symbol) -> str:
        return self._label(symbol, tex_to_text(self.names(symbol)).strip())

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        return as_decimal(number) or str(super()._print_Rational(number))

    def _print_Mul(self, expr: Expr) -> str:
        negated, above, below = split_product(expr)
        top, bottom = ("*".join(map(self._factor, factors)) for factors in (above, below))
        return "-" * negated + (top or "1") + ("" if not below else f"/({bottom})" if len(below) > 1 else f"/{bottom}")

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Number and expr.exp.is_negative:
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return f"sqrt({self._print(expr.base)})"
        return f"{self._base(expr.base)}^{self._base(expr.exp)}"

    def _print_Min(self, expr: Expr) -> str:
        return f"{type(expr).__name__.lower()}({', '.join(map(self._print, expr.args))})"

    _print_Max = _print_Min

    def _print_Piecewise(self, expr: Expr) -> str:
        rows = (
            self._print(value) + (" otherwise" if test == sp.true else f" if {self._print(test)}")
            for value, test in expr.args
        )
        return "{" + "; ".join(rows) + "}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        if isinstance(expr, sp.Eq) and expr.rhs == sp.floor(expr.lhs):
            return f"{self._print(expr.lhs)} is whole"
        relation = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {relation} {self._print(expr.rhs)}"

    def _print_And(self, expr: Any) -> str:
        texts = (f"({self._print(a)})" if isinstance(a, sp.And | sp.Or) else self._print(a) for a in expr.args)
        return f" {type(expr).__name__.lower()} ".join(texts)

    _print_Or = _print_And

    def _print_exp(self, expr: Expr) -> str:
        power = as_power(expr.args[0])
        return f"exp({self._print(tidied(expr.args[0]))})" if power is None else self._print_Pow(power)

    def _print_Infinity(self, _: Expr) -> str:
        return "∞"

    def _print_MatMul(self, expr: Any) -> str:
        return "*".join(self._print(a) if a.is_Matrix else self._factor(a) for a in expr.args)

    def _print_MatrixBase(self, matrix: Any) -> str:
        rows = [", ".join(map(self._print, row)) for row in matrix.tolist()]
        return "[" + ", ".join(rows if matrix.cols == 1 else (f"[{row}]" for row in rows)) + "]"


class _SympyPrinter(PlainPrinter):
    def _print_Symbol(self, symbol: Symbol) -> str:
        return f"Symbol({symbol.name!r})" if needs_quoting(symbol.name) else str(symbol.name)


def sympy_text(expr: Expr) -> str:
    """Text that `sympy.sympify` reads back, with names such as `lambda` and `beta` kept as symbols."""
    return str(_SympyPrinter().doprint(expr))
