"""Evaluate a formula in ball arithmetic, so that the error of every value is bounded.

Rational numbers stay exact for as long as they can. That lets floors, ties and exact zeros among
the parameters be decided, which no ball could do.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbounds._algebra.roots import enclose_root
from symbounds._algebra.symbols import Algorithm, Applied, Part, Root, Symbol
from symbounds._errors import NotAvailableError

#: An exact rational (`fmpq`) or a ball (`arb`).
Number = Any
_Code = Callable[["Scope"], Any]

_LONGEST_EXACT_BITS = 20_000


class Scope:
    """Values for symbols, and the parts computed from them at one working precision."""

    def __init__(self, values: Mapping[Symbol, Number], outer: Scope | None = None) -> None:
        self._given = frozenset(values)
        self._known: dict[Symbol, Any] = dict(values)
        self._outer = outer
        self._applications: dict[Any, Scope] = {}
        #: Where an algorithm may keep work, such as a warm start, for its later calls.
        self.notes: dict[Any, Any] = outer.notes if outer else {}

    def __call__(self, expr: sp.Basic) -> Any:
        """The value of a formula. A condition gives True, False, or None if it is too close to call."""
        return _compile(expr)(self)

    def given(self, values: Mapping[Symbol, Number]) -> Scope:
        """This scope with some symbols set anew."""
        return Scope(values, self)

    def lookup(self, symbol: Symbol) -> Any:
        value = self._known.get(symbol)
        if value is None:
            is_part = isinstance(symbol, Part)
            if self._outer and (not is_part or self._given.isdisjoint(symbol.inputs)):
                value = self._outer.lookup(symbol)
            elif is_part:
                value = self._compute(symbol)
            else:
                raise NotAvailableError(f"{symbol} has no value")
            self._known[symbol] = value
        return value

    def _compute(self, part: Part) -> Any:
        if isinstance(part, Applied):
            place = part.function.of, part.of
            if place not in self._applications:
                self._applications[place] = self.given(dict(zip(place[0], map(self, part.of), strict=True)))
            return self._applications[place].lookup(part.function)
        if isinstance(part, Algorithm):
            return part.enclose(self)
        if isinstance(part, Root):
            equation, variable = _compile(part.equation), part.variable
            ends = arb(self(part.low)), arb(self(part.high)), arb(self(part.start))
            return enclose_root(lambda point: arb(equation(self.given({variable: point}))), *ends)
        return self(part.body)


def exact(number: sp.Rational) -> Number:
    return fmpq(int(number.p), int(number.q))


def is_zero(value: Number) -> bool:
    """Exactly. Its negation is not `!= 0`, which a ball that holds 0 fails too."""
    return bool(value == 0)


def largest_size(values: Iterable[Any]) -> arb:
    """A bound on the modulus of each ball. Python's own max would pass over a NaN."""
    return arb(reduce(arb.max, (value.abs_upper() for value in values))).upper()


def to_rational(value: Number) -> sp.Rational:
    """An exact value, or the midpoint of a ball, as a SymPy number."""
    rational = value if isinstance(value, fmpq) else value.mid().fmpq()
    return sp.Rational(int(rational.p), int(rational.q))


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, fmpq):
        if isinstance(base, fmpq) and base == 0:
            return arb.nan() if exponent < 0 else fmpq(int(exponent == 0))
        if exponent.q == 1:
            return _whole_power(base, int(exponent.p))
        if exponent.q == 2:
            return _whole_power(_square_root(base), int(exponent.p))
    if base == 1 or (base == 0 and exponent > 0):
        return base
    return arb(base) ** arb(exponent)


def _whole_power(base: Number, exponent: int) -> Number:
    if isinstance(base, fmpq):
        if base != 0 and base.height_bits() * abs(exponent) > _LONGEST_EXACT_BITS:
            return arb(base) ** exponent
        return base**exponent
    if exponent == -1:
        return 1 / base
    if base.is_nan():
        return base
    if exponent > 0 and base.contains(0):
        # Arb's power is undefined on a ball around zero.
        return arb(0, base.abs_upper() ** exponent)
    return base**exponent


def _square_root(value: Number) -> Number:
    if isinstance(value, fmpq) and value >= 0 and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return arb(value).sqrt()


def _product(left: Number, right: Number) -> Number:
    for zero, other in ((left, right), (right, left)):
        if isinstance(zero, fmpq) and not zero and (isinstance(other, fmpq) or other.is_finite()):
            return zero
    return left * right


def _extreme(name: str, wins: Callable[[Any, Any], bool]) -> Callable[..., Number]:
    def pick(left: Number, right: Number) -> Number:
        if wins(left, right):
            return left
        return right if wins(right, left) else getattr(arb(left), name)(arb(right))

    return lambda *values: reduce(pick, values)


larger = _extreme("max", operator.ge)


def _rounding(name: str) -> Callable[[Number], Number]:
    def rounded(value: Number) -> Number:
        result = getattr(value, name)()
        return (
            result if isinstance(result, arb) and not (result.is_exact() and result.is_finite()) else _as_fmpq(result)
        )

    return rounded


def _as_fmpq(whole: Any) -> Number:
    if isinstance(whole, arb):
        return whole.fmpq() if abs(whole) < arb(2) ** _LONGEST_EXACT_BITS else whole
    return fmpq(whole)


def _comparison(holds: Callable[[Any, Any], bool], fails: Callable[[Any, Any], bool]) -> Callable[..., bool | None]:
    return lambda left, right: True if holds(left, right) else False if fails(left, right) else None


def _method(name: str, exact_at: tuple[int, int] | None = None) -> Callable[[Number], Number]:
    method = getattr(arb, name)

    def apply(value: Number) -> Number:
        if isinstance(value, fmpq):
            return fmpq(exact_at[1]) if exact_at and value == exact_at[0] else method(arb(value))
        return method(value)

    return apply


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: reduce(operator.add, terms),
    "Mul": lambda *factors: reduce(_product, factors),
    "Pow": _power,
    "exp": _method("exp", (0, 1)),
    "log": _method("log", (1, 0)),
    "expm1": _method("expm1", (0, 0)),
    "log1p": _method("log1p", (0, 0)),
    **{name: _method(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "erf", "erfc", "gamma")},
    "expm1mx": lambda value: arb(value).expm1() - value,
    "rounding": lambda _: fmpq(0),
    "inverse_expm1": lambda value: 1 / arb(value).expm1(),
    "distance": operator.sub,
    "LambertW": lambda value, branch=0: arb(value).lambertw(int(branch)),
    "factorial": lambda value: arb(value + 1).gamma(),
    "Abs": abs,
    "floor": _rounding("floor"),
    "ceiling": _rounding("ceil"),
    "Min": _extreme("min", operator.le),
    "Max": larger,
    "Held": lambda value: value,
    "Tuple": lambda *items: items,
    "Exp1": lambda: arb(1).exp(),
    "Pi": arb.pi,
    "Infinity": arb.pos_inf,
    "NegativeInfinity": arb.neg_inf,
    "NaN": arb.nan,
    "ComplexInfinity": arb.nan,
    "ImaginaryUnit": arb.nan,
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    "Not": lambda truth: None if truth is None else not truth,
    "ITE": lambda test, yes, no: yes if test else no if test is False or yes == no else None,
    "StrictLessThan": _comparison(operator.lt, operator.ge),
    "LessThan": _comparison(operator.le, operator.gt),
    "StrictGreaterThan": _comparison(operator.gt, operator.le),
    "GreaterThan": _comparison(operator.ge, operator.lt),
    "Equality": _comparison(operator.eq, operator.ne),
    "Unequality": _comparison(operator.ne, operator.eq),
}


@lru_cache(maxsize=1 << 16)
def _compile(expr: sp.Basic) -> _Code:
    """A closure for the formula: far quicker to run again than a walk over SymPy's tree."""
    if isinstance(expr, Symbol):
        return lambda scope: scope.lookup(expr)
    if isinstance(expr, sp.Rational | sp.Float):
        constant = exact(expr if expr.is_Rational else sp.Rational(str(expr)))
        return lambda _: constant
    if isinstance(expr, sp.Piecewise):
        return _compile_cases([(_compile(value), _compile(condition)) for value, condition in expr.args])
    if isinstance(expr, sp.ImmutableMatrix):
        rows = [[_compile(entry) for entry in row] for row in expr.tolist()]
        return lambda scope: [[entry(scope) for entry in row] for row in rows]
    codes = [_compile(argument) for argument in expr.args]
    if isinstance(expr, sp.And | sp.Or):
        return _compile_connective(codes, decisive=isinstance(expr, sp.Or))
    operation = _OPERATIONS.get(type(expr).__name__)
    if operation is None:
        raise NotAvailableError(f"{type(expr).__name__} cannot be evaluated with a bounded error")
    if len(codes) == 1:
        (only,) = codes
        return lambda scope: operation(only(scope))
    if len(codes) == 2:
        left, right = codes
        pair = {sp.Add: operator.add, sp.Mul: _product}.get(type(expr), operation)
        return lambda scope: pair(left(scope), right(scope))
    return lambda scope: operation(*[code(scope) for code in codes])


def _compile_connective(codes: list[_Code], decisive: bool) -> _Code:
    def run(scope: Scope) -> bool | None:
        truths = [code(scope) for code in codes]
        return decisive if decisive in truths else None if None in truths else not decisive

    return run


def _compile_cases(cases: list[tuple[_Code, _Code]]) -> _Code:
    def run(scope: Scope) -> Number:
        # A case that cannot be ruled out widens the ball to cover its value.
        possible = []
        for value, condition in cases:
            truth = condition(scope)
            if truth is not False:
                possible.append(value(scope))
            if truth:
                return reduce(lambda left, right: arb(left).union(arb(right)), possible)
        return arb.nan()

    return run


class TooCoarse(Exception):
    """The working precision cannot carry a method through. A higher one may."""
