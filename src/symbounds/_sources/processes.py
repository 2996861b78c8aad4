"""The Markov processes that sources are made of. Every result is derived from one of these."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symbounds._algebra.symbols import Expr, Variable


@dataclass(frozen=True)
class Affine:
    """A reversible continuous-time process on the line, whose generator is linear in the state.

    `generator` maps a function of the state to another. `ansatz` is the guess at the
    eigenfunction, and is 1 where `unknown` equals `neutral`.
    """

    state: Variable
    generator: Callable[[Callable[[Expr], Expr]], Expr]
    rate: Expr
    ansatz: Expr
    unknown: Variable
    neutral: Expr
    whole_states: bool


Process = Affine


def birth_death(births: Callable[[Expr], Expr], deaths: Callable[[Expr], Expr], peak: Expr) -> Affine:
    """A count of active sources, each of which sends at the peak rate."""
    n, r = Variable("n"), Variable("r")

    def generator(function: Callable[[Expr], Expr]) -> Expr:
        return births(n) * (function(n + 1) - function(n)) + deaths(n) * (function(n - 1) - function(n))

    return Affine(n, generator, peak * n, r**n, r, sp.S.One, whole_states=True)
