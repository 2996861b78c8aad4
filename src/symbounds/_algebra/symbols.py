"""Symbols that carry their typeset form, and parts: formulas that stand as their name.

SymPy sees a part as an opaque symbol, so `diff` and `subs` do not look inside it. Use the
functions of `rewrite` for those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import sympy as sp
from sympy import Expr as Expr
from sympy import Symbol as Symbol

if TYPE_CHECKING:
    from symbounds._algebra.balls import Scope

Truth: TypeAlias = sp.logic.boolalg.Boolean


class Variable(Symbol):
    """A real symbol, with its LaTeX if the name does not give it. It never equals a user's symbol of the same name."""

    tex: str

    def __new__(cls, name: str, tex: str = "") -> Self:
        # No sign is assumed: SymPy would use it to fold away conditions such as a = 0.
        variable: Self = Symbol.__xnew__(cls, name, real=True)
        variable.tex = tex
        return variable

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.tex

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _restore, (type(self), self.name, vars(self))


def _restore(cls: type[Variable], name: str, state: dict[str, Any]) -> Variable:
    variable: Variable = Symbol.__xnew__(cls, name, real=True)
    for attribute, value in state.items():
        setattr(variable, attribute, value)
    return variable


class Part(Variable):
    """A named formula. `name` is its identifier in generated code.

    A part with arguments, `of`, prints as a function of them, and `at` applies it.
    """

    operands: tuple[sp.Basic, ...]
    of: tuple[Expr, ...]
    #: LaTeX to show after the name, in place of a body too long to read.
    note = ""

    def __new__(cls, name: str, tex: str, body: Expr, of: Sequence[Expr] = (), note: str = "") -> Self:
        part = cls.assemble(name, tex, (body,), of)
        part.note = note
        return part

    @classmethod
    def assemble(cls, name: str, tex: str, operands: Iterable[Any], of: Sequence[Expr] = ()) -> Self:
        part: Self = Variable.__new__(cls, name, tex)
        part.operands = tuple(sp.sympify(operand, strict=True) for operand in operands)
        part.of = tuple(of)
        return part

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.tex, self.note, *self.operands, *self.of

    def __eq__(self, other: object) -> bool:
        """Equal copies remember each other. Comparing them would walk each inner part as often as it is used."""
        if type(other) is not type(self) or hash(other) != hash(self):
            return False
        if self._kin is not other._kin and self._hashable_content() == other._hashable_content():
            other._kin = self._kin
        return self._kin is other._kin

    __hash__ = Symbol.__hash__

    @cached_property
    def _kin(self) -> object:
        return object()

    @property
    def body(self) -> Any:
        """The closed form, or None where the part is defined in another way."""
        return self.operands[0]

    @property
    def has_body(self) -> bool:
        return self.body is not None

    @property
    def bound_variables(self) -> frozenset[Symbol]:
        return frozenset()

    @cached_property
    def inputs(self) -> frozenset[Symbol]:
        """The plain symbols on which the value depends, through every part inside."""
        return frozenset().union(*map(inputs, self.operands)) - self.bound_variables

    def rebuilt(self, operands: Sequence[sp.Basic]) -> Part:
        part = self.assemble(self.name, self.tex, operands, self.of)
        part.note = self.note
        return part

    def at(self, *arguments: Expr) -> Part:
        return Applied(self, arguments)


class Typed(Part):
    """A formula in whose text SymPy cancelled something, such as x/x. Further operands are the text's operations."""


class Applied(Part):
    """A part with arguments, taken at a point: y(x) at x = x_σ."""

    def __new__(cls, function: Part, arguments: Sequence[Expr]) -> Self:
        places = [argument.name for argument in arguments if isinstance(argument, Symbol)]
        name = "_".join([function.name, "at", *(places or ["point"])])
        return cls.assemble(name, function.tex, (function, *arguments), arguments)

    @property
    def function(self) -> Part:
        function: Part = self.operands[0]
        return function

    @property
    def has_body(self) -> bool:
        return True

    @cached_property
    def body(self) -> Expr:
        from symbounds._algebra.rewrite import substitute

        point = dict(zip(self.function.of, self.of, strict=True))
        if self.function.body is not None:
            return substitute(self.function.body, point)
        return self.function.assemble(
            self.name, self.tex, [substitute(item, point) for item in self.function.operands], self.of
        )

    @cached_property
    def inputs(self) -> frozenset[Symbol]:
        return (self.function.inputs - set(self.function.of)).union(*map(inputs, self.of))

    def rebuilt(self, operands: Sequence[sp.Basic]) -> Part:
        return Applied(operands[0], operands[1:])


class Root(Part):
    """The point of the open interval (low, high) where `equation` turns from negative to positive.

    `start` is a first guess. An end may be a pole, and an end at 0 may be a trivial root.
    """

    def __new__(
        cls, name: str, tex: str, equation: Expr, variable: Symbol, interval: tuple[Expr, Expr], start: Expr
    ) -> Self:
        return cls.assemble(name, tex, (equation, variable, *interval, start))

    equation = property(lambda self: self.operands[0])
    variable = property(lambda self: self.operands[1])
    low = property(lambda self: self.operands[2])
    high = property(lambda self: self.operands[3])
    start = property(lambda self: self.operands[4])

    @property
    def body(self) -> None:
        return None

    @property
    def bound_variables(self) -> frozenset[Symbol]:
        return frozenset({self.variable})

    @property
    def residual(self) -> Expr:
        """A formula in this part that is zero by definition."""
        from symbounds._algebra.rewrite import substitute

        return substitute(self.equation, {self.variable: self})


class Algorithm(Part):
    """A part whose value comes from a numerical method. A subclass supplies `enclose`."""

    #: False for a method whose error is estimated, not bounded.
    rigorous = True

    @property
    def body(self) -> None:
        return None

    def enclose(self, scope: Scope) -> Any:
        """A ball around the value at the working precision. A wide ball asks for more."""
        raise NotImplementedError

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        """LaTeX that follows the part's name in a list of definitions."""
        raise NotImplementedError


@lru_cache(maxsize=1 << 16)
def mentioned(expr: sp.Basic) -> tuple[Symbol, ...]:
    """The symbols that stand in an expression itself, in a fixed order."""
    if isinstance(expr, Symbol):
        return (expr,)
    found = dict.fromkeys(symbol for argument in expr.args if not argument.is_Number for symbol in mentioned(argument))
    return tuple(symbol for symbol in found if symbol not in getattr(expr, "bound_symbols", ()))


def inputs(expr: sp.Basic) -> frozenset[Symbol]:
    """The plain symbols on which an expression depends."""
    return frozenset().union(*(s.inputs if isinstance(s, Part) else {s} for s in mentioned(expr)))


def parts(*exprs: sp.Basic) -> Iterator[Part]:
    """Every part within the expressions, once, each after those that it uses."""
    seen: set[Part] = set()

    def visit(expr: sp.Basic) -> Iterator[Part]:
        for symbol in mentioned(expr):
            if isinstance(symbol, Part) and symbol not in seen:
                seen.add(symbol)
                for operand in symbol.operands:
                    yield from visit(operand)
                yield symbol

    for expr in exprs:
        yield from visit(expr)


@lru_cache(maxsize=1 << 12)
def is_smooth(expr: sp.Basic) -> bool:
    """Whether a formula is free of cases, roots and algorithms, through all its parts."""
    if isinstance(expr, Part):
        return expr.has_body and all(map(is_smooth, expr.operands))
    return not expr.has(sp.Piecewise, sp.Min, sp.Max) and all(
        is_smooth(s) for s in mentioned(expr) if isinstance(s, Part)
    )


def least(*values: Expr) -> Expr:
    """A minimum, without SymPy's slow attempt to order the arguments."""
    return _extreme(sp.Min, min, values)


def greatest(*values: Expr) -> Expr:
    return _extreme(sp.Max, max, values)


def _extreme(kind: type, pick: Callable[..., Expr], values: Sequence[Expr]) -> Expr:
    numbers = [value for value in values if value.is_Number]
    kept = [*([pick(numbers)] if numbers else []), *dict.fromkeys(value for value in values if not value.is_Number)]
    if len(kept) == 1:
        return kept[0]
    # SymPy's constructor sorts and tests every argument even when told not to evaluate.
    node = Expr.__new__(kind, *kept)
    node._argset = frozenset(kept)
    return node


def cases(*arms: tuple[Expr, Truth]) -> Expr:
    """A choice, without SymPy's slow attempt to simplify its conditions."""
    kept = [arm for arm in arms if arm[1] != sp.false]
    kept = kept[: 1 + next(index for index, arm in enumerate(kept) if arm[1] == sp.true)]
    return kept[0][0] if len({arm[0] for arm in kept}) == 1 else sp.Piecewise(*kept, evaluate=False)


def is_whole(value: Expr) -> Truth:
    return sp.Eq(value, sp.floor(value))
