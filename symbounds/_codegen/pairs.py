"""Write lowered formulas in double-double arithmetic, where each operation is a call to the runtime."""

from __future__ import annotations

from collections.abc import Collection
from functools import reduce
from typing import Any

import sympy as sp

from symbounds._algebra.symbols import Expr
from symbounds._codegen.expressions import ATOM, FUNCTIONS, RELATION, Syntax, negated
from symbounds._errors import NotAvailableError
from symbounds._render.arrangement import is_negative, ordered_terms

_MOST_SQUARED = 64


class PairSyntax(Syntax):
    """Every value is a pair, except the symbols named in `floats`. `plain` is the target's own syntax."""

    def __init__(self, plain: Syntax, floats: Collection[str] = ()) -> None:
        self.plain, self.floats, self.needs = plain, floats, plain.needs
        self.spellings = plain.spellings  # type: ignore[misc]

    def call(self, name: str, *operands: str) -> str:
        self.needs.add(name)
        return f"{self.plain.helper(name)}({', '.join(operands)})"

    def rounded(self, formula: Any) -> str:
        return self.plain(formula) if self._is_float(formula) else self.spellings["high"].format(self(formula))

    def _is_float(self, formula: Any) -> bool:
        return bool(formula.name in self.floats if formula.is_Symbol else formula.is_Number)

    def _written(self, formula: Any) -> tuple[str, int]:
        name = type(formula).__name__
        if isinstance(formula, sp.Rel):
            return f"{self.call('dd_compare', *map(self, formula.args))} {formula.rel_op} 0.0", RELATION
        if formula.is_Symbol and not self._is_float(formula):
            return formula.name, ATOM
        if name == "Held" or not isinstance(formula, Expr):
            return super()._written(formula)
        return self._value(formula), ATOM

    def _value(self, formula: Expr) -> str:
        name = type(formula).__name__
        if formula.is_Atom or name == "Item":
            is_finite = formula.is_Rational and abs(formula) < 2**1023
            rest = formula - sp.Rational(int(formula.p) / int(formula.q)) if is_finite else sp.S.Zero
            self.needs.add("dd")
            return self.spellings["pair"].format(self.plain(formula), self.plain(rest))
        if formula.is_Add:
            first, *terms = ordered_terms(formula)
            text = self(first)
            for term in terms:
                name, term = ("dd_sub", negated(term)) if is_negative(term) else ("dd_add", term)
                text = self.call(name, text, self(term))
            return text
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_Rational and formula.exp < 0):
            return self._quotient(sp.Mul.make_args(formula))
        if formula.is_Pow:
            return self._raised(*formula.args)
        if name in ("Min", "Max"):
            return self.extreme(self.call(f"dd_{name.lower()}", "{}", "{}"), list(map(self, formula.args)))
        if name not in FUNCTIONS:
            raise NotAvailableError(f"it needs the function {name}")
        return self.call(f"dd_{name.lower()}", *map(self, formula.args))

    def _quotient(self, factors: Any) -> str:
        def product(texts: list[str]) -> str:
            return reduce(lambda left, right: self.call("dd_mul", left, right), texts) if texts else self(sp.S.One)

        divisors = [factor for factor in factors if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0]
        text = product([self(factor) for factor in factors if factor not in (*divisors, 1, -1)])
        if divisors:
            text = self.call("dd_div", text, product([self._raised(factor.base, -factor.exp) for factor in divisors]))
        return self.call("dd_neg", text) if factors.count(-1) % 2 else text

    def _raised(self, base: Expr, exponent: Expr) -> str:
        if exponent == 1:
            return self(base)
        if exponent == sp.S.Half:
            return self.call("dd_sqrt", self(base))
        if not (exponent.is_Integer and 1 < exponent <= _MOST_SQUARED):
            return self.call("dd_pow", self(base), self(exponent))
        square = self.call("dd_square", self._raised(base, exponent // 2))
        return self.call("dd_mul", square, self(base)) if exponent % 2 else square
