"""Write lowered formulas in a target's syntax, keeping the order of their operations."""

from collections.abc import Mapping
from functools import reduce
from typing import Any, ClassVar

import sympy as sp

from symbounds._algebra.symbols import Expr
from symbounds._errors import NotAvailableError
from symbounds._render.arrangement import is_negative, ordered_terms

LOGIC, RELATION, SUM, PRODUCT, ATOM = range(5)

#: Every function that generated code supports, under SymPy's name. `@` stands for the prefix of a target's library,
#: and a leading underscore for a piece of its runtime.
FUNCTIONS = {
    **{name: f"@{name}({{}})" for name in ("exp", "log", "expm1", "log1p", "sqrt", "floor")},
    **{"ceiling": "@ceil({})", "Abs": "@fabs({})", "expm1mx": "_expm1mx({})", "inverse_expm1": "1.0 / @expm1({})"},
    "rounding": f"{2.0**-49} * @fabs({{}})",
}


def spelt(library: str, **others: str) -> dict[str, str]:
    """A target's spellings: those of FUNCTIONS, and its own for constants, connectives and exceptions."""
    return {name: spelling.replace("@", library) for name, spelling in FUNCTIONS.items()} | others


class Syntax:
    """`spellings` has a format for each function, constant and connective."""

    spellings: ClassVar[Mapping[str, str]]

    def __init__(self) -> None:
        #: The pieces of the runtime that the code written so far calls.
        self.needs: set[str] = set()

    def __call__(self, formula: Any, within: int = LOGIC) -> str:
        text, level = self._written(formula)
        return f"({text})" if level < within else text

    def operand(self, formula: Any) -> str:
        return self(formula, ATOM)

    def rounded(self, formula: Any) -> str:
        """The value as one number of the target's own."""
        return self(formula)

    def helper(self, name: str) -> str:
        return f"_{name}"

    def number(self, value: sp.Rational) -> str:
        try:
            return repr(int(value.p) / int(value.q))
        except OverflowError:
            return self.spellings["Infinity"]

    def _written(self, formula: Any) -> tuple[str, int]:
        name = type(formula).__name__
        if formula.is_Symbol:
            return formula.name, ATOM
        if formula.is_Rational:
            return ("-" + self.number(-formula), SUM) if formula < 0 else (self.number(formula), ATOM)
        if formula.is_Add:
            first, *rest = ordered_terms(formula)
            signed = (
                f" - {self(negated(term), PRODUCT)}" if is_negative(term) else f" + {self(term, PRODUCT)}"
                for term in rest
            )
            return self(first, SUM) + "".join(signed), SUM
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_Rational and formula.exp < 0):
            return self._product(formula)
        if formula.is_Pow:
            return self._power(*formula.args)
        if isinstance(formula, sp.Rel):
            return f"{self(formula.lhs, SUM)} {formula.rel_op} {self(formula.rhs, SUM)}", RELATION
        if isinstance(formula, sp.And | sp.Or):
            return self.spellings[name].join(self(operand, SUM) for operand in formula.args), LOGIC
        if isinstance(formula, sp.ITE):
            return self._written(formula.to_nnf(simplify=False))
        if name == "Held":
            return self._written(formula.args[0])
        if name == "Item":
            return f"{self(formula.args[0])}[{formula.args[1]}]", ATOM
        return self._call(name, formula.args)

    def _call(self, name: str, operands: Any) -> tuple[str, int]:
        spelling = self.spellings.get("NaN" if name in ("ComplexInfinity", "ImaginaryUnit") else name)
        if spelling is None:
            raise NotAvailableError(f"it needs the function {name}")
        if spelling.startswith("_"):
            helper, _, rest = spelling[1:].partition("(")
            self.needs.add(helper)
            spelling = f"{self.helper(helper)}({rest}"
        if name in ("Min", "Max"):
            return self.extreme(spelling, list(map(self, operands))), ATOM
        if name == "Not":
            return spelling.format(self(operands[0])), LOGIC
        level = SUM if spelling.startswith("-") else PRODUCT if spelling.startswith("1") else ATOM
        return spelling.format(*map(self, operands)), level

    def extreme(self, spelling: str, operands: list[str]) -> str:
        """Paired off as a tree, since a chain of hundreds would nest too deeply for a compiler."""
        if len(operands) <= 3:
            return reduce(spelling.format, operands)
        half = len(operands) // 2
        return spelling.format(self.extreme(spelling, operands[:half]), self.extreme(spelling, operands[half:]))

    def _product(self, formula: Expr) -> tuple[str, int]:
        above, below, minus = [], [], False
        for factor in sp.Mul.make_args(formula):
            if factor.is_Rational:
                minus, factor = minus != (factor < 0), abs(factor)
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(
                    self(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False), ATOM)
                )
            elif factor != 1:
                above.append(self(factor, ATOM))
        text = " * ".join(above) or self.number(sp.S.One)
        if below:
            text += f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return "-" * minus + text, SUM if minus else PRODUCT

    def _power(self, base: Expr, exponent: Expr) -> tuple[str, int]:
        if exponent == sp.S.Half:
            return self._call("sqrt", [base])
        if exponent == 2:
            return self._call("square", [base])
        return self._call("pow", [base, exponent])


def negated(term: Expr) -> Expr:
    multiple, rest = term.as_coeff_Mul()
    return (
        rest
        if multiple == -1
        else -term
        if term.is_Number
        else sp.Mul(-multiple, *sp.Mul.make_args(rest), evaluate=False)
    )
