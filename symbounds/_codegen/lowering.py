"""Turn a graph of parts into statements, with one temporary for each part under its own name."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb

from symbounds._algebra.balls import to_rational
from symbounds._algebra.digits import Point
from symbounds._algebra.rewrite import derivative
from symbounds._algebra.special import distance
from symbounds._algebra.stable import subtracted
from symbounds._algebra.symbols import (
    Algorithm,
    Applied,
    Expr,
    Part,
    Root,
    Symbol,
    Truth,
    Variable,
    inputs,
    mentioned,
    parts,
    rebuild,
    transform,
)
from symbounds._codegen.chains import ChainTables, chain_tables
from symbounds._codegen.identifiers import Namespace
from symbounds._codegen.plan import Function, symbols_of
from symbounds._errors import NotAvailableError, SymboundsError
from symbounds._markov.perron import CUMULANT, SLOPE, Component, TiltedChain
from symbounds._theory.results import Case

# Enough for a double-double.
_FOLDED_DIGITS = 34


@dataclass
class Assign:
    name: str
    value: Expr


@dataclass
class Arm:
    """`before` computes what the condition needs, and `body` what the value needs."""

    before: list[Statement]
    condition: Truth
    body: list[Statement]
    value: Expr
    #: Whether a target that computes every arm must still keep this one's roots to the elements that it serves.
    is_masked: bool = False


@dataclass
class Choose:
    name: str
    arms: list[Arm]


@dataclass
class Solve:
    name: str
    equation: Routine
    low: Expr
    high: Expr
    start: Expr
    parameters: list[Expr]


@dataclass
class Eigen:
    """Assigns a list: the cumulant, its slope, and log v for each state."""

    name: str
    tables: ChainTables


@dataclass
class Exit:
    """Where the condition holds, the function's value is settled."""

    condition: Truth
    body: list[Statement]
    value: Expr


@dataclass
class Require:
    """Where the condition fails, the input is outside the domain."""

    condition: Truth


@dataclass
class FindSize:
    """Assigns the edge, in the argument at `place`, of where the function `bound` meets a probability."""

    name: str
    bound: str
    place: int
    #: The least count to try, or -1 if the argument is not a count.
    fewest: int
    others: list[str]


Statement = Assign | Choose | Solve | Eigen | FindSize | Exit | Require


@dataclass
class Routine:
    name: str
    arguments: list[str]
    body: list[Statement]
    #: One value for a result. The value and the slope for an equation.
    returned: list[Expr]
    #: Whether a floating-point target computes it in double-double arithmetic.
    doubled: bool = False


class Item(sp.Function):
    """An entry of the list that an `Eigen` statement assigns."""


@dataclass
class Program:
    """`lazy` targets branch, and compute only what a branch needs. `exact` ones fold no constants."""

    lazy: bool
    exact: bool
    equations: dict[Any, Routine] = field(default_factory=dict)
    names: Namespace = field(default_factory=Namespace)
    constants: Point = field(default_factory=lambda: Point({}))

    def lower(self, function: Function) -> Routine:
        arguments = [symbol.name for symbol in symbols_of(function)]
        block = _Block(self, Namespace(arguments), ChainMap(), hoists=function.doubled and not self.exact)
        for guard in function.stable.guards:
            condition = block.value(inlined(guard.condition))
            if isinstance(guard, Case):
                inner = block.branch()
                value = inner.value(inlined(guard.value))
                block.statements.append(Exit(condition, inner.statements, value))
            else:
                block.statements.append(Require(condition))
        value = inlined(function.stable.value)
        returned = block.value(value.body if isinstance(value, Part) and value.has_body else value)
        return Routine(function.name, arguments, block.statements, [returned], function.doubled)


@lru_cache(maxsize=256)
def inlined(formula: Any) -> Any:
    """The formula without function parts: each application becomes a plain part of its own."""

    def plain(node: sp.Basic, walk: Callable[[Any], Any]) -> Any:
        if isinstance(node, Applied):
            return walk(node.body) if isinstance(node.body, Symbol) else Part(node.name, "", walk(node.body))
        return (
            node.assemble(node.name, "", map(walk, node.operands))
            if isinstance(node, Part) and node.of and not isinstance(node, Algorithm)
            else None
        )

    return transform(formula, plain)


@lru_cache(maxsize=1 << 14)
def _sure_roots(formula: Any) -> frozenset[Root]:
    """Those that are needed whichever case holds."""
    if isinstance(formula, Root):
        return frozenset([formula] * bool(formula.inputs))
    if isinstance(formula, sp.Piecewise):
        in_arms = frozenset.intersection(*(_sure_roots(value) for value, _ in formula.args))
        return in_arms | _sure_roots(formula.args[0].cond)
    return frozenset().union(*map(_sure_roots, formula.operands if isinstance(formula, Part) else formula.args))


class _Block:
    """One that `hoists` computes a part before the branch if any arm needs it, so that its code is written once."""

    def __init__(self, program: Program, names: Namespace, known: ChainMap[Any, Expr], hoists: bool) -> None:
        self.program, self.names, self.known, self.hoists = program, names, known, hoists
        self.statements: list[Statement] = []

    def branch(self, is_masked: bool = False) -> _Block:
        """A block whose temporaries are gone at its end, if it is masked or the target is lazy."""
        known = self.known.new_child() if self.program.lazy or is_masked else self.known
        return _Block(self.program, self.names, known, self.hoists)

    def value(self, formula: Any, hint: str = "case") -> Any:
        """The formula in terms of arguments and temporaries, whose statements are added."""
        if formula in self.known:
            return self.known[formula]
        if formula.is_Atom and not isinstance(formula, Part):
            return formula
        if (
            not inputs(formula)
            and not isinstance(formula, TiltedChain)
            and (folded := self._folded(formula)) is not None
        ):
            return folded
        if isinstance(formula, Part):
            self.known[formula] = found = self._part(formula)
            return found
        if isinstance(formula, distance):
            return self.value(subtracted(*formula.args), "distance")
        if isinstance(formula, sp.Piecewise):
            self.known[formula] = found = self._choice(formula, hint)
            return found
        arguments = [self.value(argument, hint) for argument in formula.args]
        if isinstance(formula, sp.Add | sp.Mul) and sp.nan in arguments:
            return sp.nan
        if isinstance(formula, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Rel) and not isinstance(
            formula, sp.Min | sp.Max
        ):
            # The order of operations was chosen for accuracy, so SymPy must not rearrange it.
            return formula.func(*arguments, evaluate=False)
        return rebuild(formula, arguments)

    def _folded(self, formula: Any) -> Any:
        constants = self.program.constants
        # Only generated code can compute the slope of an eigenvalue.
        if any(isinstance(part, Component) and part.index == SLOPE for part in parts(formula)):
            return None
        if not isinstance(formula, Expr):
            truth = constants.holds(formula)
            return None if truth is None else sp.sympify(truth, strict=True)
        if self.program.exact:
            return None
        try:
            value = constants.enclose(formula, _FOLDED_DIGITS)
        except SymboundsError:
            return sp.nan
        if isinstance(value, arb) and not (value.is_finite() and abs(value) < arb(10) ** 400):
            return sp.oo if value > 0 else -sp.oo
        return sp.S.Zero if isinstance(value, arb) and not abs(value) > arb(10) ** -400 else to_rational(value)

    def _assign(self, name: str, make: Callable[[str], Statement]) -> Symbol:
        fresh = self.names.fresh(name)
        self.statements.append(make(fresh))
        return Variable(fresh)

    def _part(self, part: Part) -> Expr:
        if isinstance(part, Root):
            return self._root(part)
        if isinstance(part, TiltedChain):
            tables = chain_tables(part).mapped(self.value)
            return self._assign(part.name, lambda name: Eigen(name, tables))
        if isinstance(part, Component):
            value = Item(self.value(part.chain), {CUMULANT: 0, SLOPE: 1}.get(part.index, part.index + 2))
        elif part.body is None:
            raise NotAvailableError("it comes from a numerical method, not a formula: use eval")
        elif isinstance(part.body, sp.Piecewise) and part.body not in self.known:
            return self._choice(part.body, part.name)
        else:
            value = self.value(part.body, f"{part.name}_case")
        if value.is_Atom:
            return value
        symbol = self._assign(part.name, lambda name: Assign(name, value))
        if part.body is not None:
            self.known[part.body] = symbol
        return symbol

    def _needed_by_all(self, cases: sp.Piecewise) -> set[Part]:
        """An arm may need a root only in a case of its own, and elsewhere the root may not exist."""
        needs = (
            set(parts(value, *(earlier.cond for earlier in cases.args[: i + 1])))
            for i, (value, _) in enumerate(cases.args)
        )
        sure = _sure_roots(cases)
        return {
            part
            for part in set.intersection(*needs)
            if all(root in sure or root in self.known for root in _sure_roots(part))
        }

    def _choice(self, cases: sp.Piecewise, name: str) -> Expr:
        # What every arm needs is computed once, before the branch.
        shared = set(mentioned(cases)) if self.hoists else self._needed_by_all(cases)
        for part in filter(shared.__contains__, mentioned(cases)):
            self.value(part)
        arms, scope = [], self
        for value, condition in cases.args:
            tester = scope if scope is self else scope.branch()
            test = tester.value(condition, name)
            before = [] if tester is self else tester.statements
            if test != sp.false or before:
                # Where a root does not exist, the search for it would take long.
                roots = (part for part in parts(value) if isinstance(part, Root) and part.inputs)
                is_masked = any(root not in tester.known for root in roots)
                inner = tester.branch(is_masked)
                found = inner.value(value, name) if test != sp.false else sp.nan
                arms.append(Arm(before, test, inner.statements, found, is_masked and bool(inner.statements)))
            if test == sp.true:
                break
            scope = tester.branch()
        else:
            arms.append(Arm([], sp.true, [], sp.nan))
        if len(arms) == 1:
            self.statements += arms[0].before + arms[0].body
            return arms[0].value
        return self._assign(name, lambda fresh: Choose(fresh, arms))

    def _root(self, root: Root) -> Expr:
        slope = inlined(derivative(root.equation, root.variable))
        frontier = _frontier([root.equation, slope], root.variable)
        frontier = [symbol for symbol in frontier if inputs(symbol) or self.program.exact]
        key = root.equation, root.variable
        if key not in self.program.equations:
            names = Namespace()
            arguments = {symbol: Variable(names.fresh(symbol.name)) for symbol in (root.variable, *frontier)}
            inner = _Block(self.program, names, ChainMap(dict(arguments)), self.hoists)
            returned = [inner.value(root.equation), inner.value(slope)]
            name = self.program.names.fresh(f"{root.name}_equation")
            self.program.equations[key] = Routine(
                name, [symbol.name for symbol in arguments.values()], inner.statements, returned
            )
        parameters = [self.value(symbol) for symbol in frontier]
        low, high, start = (
            self.value(end, f"{root.name}_{word}")
            for end, word in ((root.low, "low"), (root.high, "high"), (root.start, "start"))
        )
        return self._assign(
            root.name, lambda name: Solve(name, self.program.equations[key], low, high, start, parameters)
        )


def _frontier(formulas: Sequence[sp.Basic], variable: Symbol) -> list[Symbol]:
    """The symbols and parts that the formulas use and that do not change with the variable."""
    found: dict[Symbol, None] = {}
    seen: set[Symbol] = set()

    def visit(formula: sp.Basic, moving: frozenset[Symbol]) -> None:
        for symbol in mentioned(formula):
            if symbol in seen or symbol in moving:
                continue
            seen.add(symbol)
            if isinstance(symbol, Part) and (not symbol.inputs.isdisjoint(moving) or isinstance(symbol, TiltedChain)):
                for operand in symbol.operands:
                    visit(operand, moving | symbol.bound_variables)
            else:
                found[symbol] = None

    for formula in formulas:
        visit(formula, frozenset({variable}))
    return list(found)
