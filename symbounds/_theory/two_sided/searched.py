"""The coefficients that come from a numerical search, as parts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Self

import sympy as sp
from flint import arb, arb_mat, fmpq

from symbounds._algebra.balls import Number, Scope
from symbounds._algebra.remembered import remembered
from symbounds._algebra.symbols import Algorithm, Expr
from symbounds._numerics.ratios.search import Entry, Ratio, RatioSearch, tails_of
from symbounds._numerics.ratios.step_tails import StepTails
from symbounds._sources.distributions.increment import Increment
from symbounds._theory.two_sided.walk import Walk

#: The chain's law is followed for this many steps, and bounded by its distance from π after them.
_FOLLOWED_STEPS = 64


def _tails(step: Increment, rate: Expr, scope: Scope) -> StepTails:
    tilt, service = arb(scope(rate)), scope(step.service)
    key = "step tails", step, tilt.repr(), str(service)
    if key not in scope.notes:
        scope.notes[key] = tails_of(step.work.law(scope), step.gap.law(scope), service, tilt)
    tails: StepTails = scope.notes[key]
    return tails


def _is_rigorous(steps: Sequence[Increment]) -> bool:
    return all(side.rigorous for step in steps for side in (step.work, step.gap))


class RatioAtZero(Algorithm):
    """P[ξ > 0]/E[exp(θξ); ξ > 0]."""

    def __new__(cls, step: Increment, rate: Expr) -> Self:
        return cls.assemble("ratio_at_zero", "R_0", (step, rate))

    shown = property(lambda self: (self.operands[1],))
    rigorous = property(lambda self: _is_rigorous(self.operands[:1]))

    def enclose(self, scope: Scope) -> Number:
        return remembered(self, scope, lambda: self._ratio(scope))

    def _ratio(self, scope: Scope) -> Number:
        step, rate = self.operands
        if not arb(scope(rate)).is_finite():
            return arb.nan()
        plain, tilted = _tails(step, rate, scope).after(fmpq(0))
        return plain / tilted

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        tilted = rf"\mathbb{{E}}[e^{{{tex(self.operands[1])} \xi}}; \xi > 0]"
        return rf"= \mathbb{{P}}[\xi > 0]/{tilted} \text{{, for a step }} \xi"


class Searched(Algorithm):
    """(31) for the sign 1 and (33) for -1. With a `start` other than π, they are (19) and (27)."""

    def __new__(cls, walk: Walk, sign: int, start: Sequence[Expr] = ()) -> Self:
        name, tex = ("supremum", "S") if sign > 0 else ("infimum", "I")
        return cls.assemble(name, tex, (*walk.operands, sign, sp.Tuple(*start)))

    shown = property(lambda self: (self.operands[0],))
    rigorous = property(lambda self: _is_rigorous(sp.flatten(self.operands[2], levels=1)))

    def enclose(self, scope: Scope) -> Number:
        return remembered(self, scope, lambda: self._extreme(scope))

    def _extreme(self, scope: Scope) -> Number:
        rate, rows, steps, law, logs, sign, start = self.operands
        sign, matrix, stationary = int(sign), scope(rows), scope(law)
        left = [p * arb(logarithm).exp() for p, logarithm in zip(stationary, scope(logs), strict=True)]
        if not all(arb(value).is_finite() for value in (scope(rate), *left)):
            return arb.nan()
        tails = {step: _tails(step, rate, scope) for row in steps for step in row}

        def search(weights: Sequence[Number], known: arb | None = None) -> Number:
            ratios = []
            for j in range(len(matrix)):
                sums: dict[StepTails, tuple[Any, Any]] = {}
                for k in (k for k, row in enumerate(matrix) if not row[j] == 0):  # noqa: SIM201
                    step = tails[steps[k][j if len(steps[k]) > 1 else 0]]
                    plain, tilted = sums.get(step, (0, 0))
                    sums[step] = plain + matrix[k][j] * weights[k], tilted + matrix[k][j] * left[k]
                ratios.append(Ratio([Entry(arb(a), arb(b), step) for step, (a, b) in sums.items()], sign))
            return RatioSearch(ratios, sign, known).extreme()

        best = settled = search(stationary)
        if not start:
            return best
        outer = arb.max if sign > 0 else arb.min
        weights, forward = arb_mat([list(scope(start))]), arb_mat(list(map(list, matrix)))
        for _ in range(_FOLLOWED_STEPS):
            # No later law is further from π than this one.
            later = settled * reduce(outer, (w / p for w, p in zip(weights.entries(), stationary, strict=True)))
            if sign * (later - best) <= 0 or not arb(best).is_finite():
                return best
            found = search(weights.entries(), arb(best).lower() if sign > 0 else arb(best).upper())
            best, weights = outer(arb(best), arb(found)), weights * forward
        return outer(arb(best), later)

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        *_, sign, start = self.operands
        law, steps = (r"\pi^{(n)}", "n, ") if start else (r"\pi", "")
        ratio = rf"\frac{{\sum_k P_{{kj}} {law}_k N_k(x)}}{{\sum_k P_{{kj}} l_k D_k(x)}}"
        return rf"= \{'sup' if sign > 0 else 'inf'}_{{{steps}j, x > 0}} {ratio} \text{{, as in the derivation}}"
