"""The true tail, busy probability and mean, as results that a solver computes."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

import sympy as sp

from symbounds._algebra.balls import Number, Scope
from symbounds._algebra.symbols import Algorithm, Expr, Part
from symbounds._catalogue.bounds import BUFFER
from symbounds._model.results import Guard, Result
from symbounds._theory.base import Offer, ready


class Solver(Protocol):
    """Solves one queue at the working precision."""

    def tail(self, buffer: Number) -> Number: ...
    def busy(self) -> Number: ...
    def mean(self) -> Number: ...


class ExactValue(Algorithm):
    """`solver` takes the values of the operands. For a tail, the buffer is one more operand."""

    solver: Callable[..., Solver]

    def __new__(cls, name: str, tex: str, solver: Callable[..., Solver], operands: Sequence[Any]) -> Self:
        part = cls.assemble(name, tex, operands)
        part.solver = solver
        return part

    def _hashable_content(self) -> tuple[Any, ...]:
        return *super()._hashable_content(), repr(self.solver)

    def rebuilt(self, operands: Sequence[sp.Basic]) -> Part:
        return ExactValue(self.name, self.tex, self.solver, operands)

    def enclose(self, scope: Scope) -> Number:
        is_tail = self.name == "exact_tail"
        model = self.operands[: len(self.operands) - is_tail]
        values = [scope(operand) for operand in model]
        key = self.solver, model, repr(values)
        if key not in scope.notes:
            scope.notes[key] = self.solver(*values)
        solved = scope.notes[key]
        return solved.tail(scope(self.operands[-1])) if is_tail else getattr(solved, self.name.removeprefix("exact_"))()

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        return r"\text{ comes from the exact solution}"


def exact_results(
    solver: Callable[..., Solver], operands: Sequence[Expr], guards: tuple[Guard, ...], source: str, quick: bool = True
) -> dict[str, Offer]:
    values = (
        ExactValue("exact_tail", r"\mathbb{P}[Q \ge b]", solver, (*operands, BUFFER)),
        ExactValue("exact_busy", r"\mathbb{P}[Q > 0]", solver, operands),
        ExactValue("exact_mean", r"\mathbb{E}[Q]", solver, operands),
    )
    return ready(*(Result(value.name, value, guards, source, quick=quick) for value in values))
