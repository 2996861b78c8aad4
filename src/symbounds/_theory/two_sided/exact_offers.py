"""The true values of gg1: where the work is of phase type, and for M/G/1."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symbounds._algebra.balls import Number, Scope
from symbounds._algebra.perron import nested
from symbounds._algebra.rewrite import derivative
from symbounds._algebra.symbols import Algorithm, Expr, Part
from symbounds._catalogue.bounds import BUFFER, THETA
from symbounds._model.results import Case, Requirement, Result, stability
from symbounds._theory.base import Offer
from symbounds._theory.two_sided.coefficients import stages

if TYPE_CHECKING:
    from symbounds._theory.two_sided.waiting import Waiting

_TEX = {
    "exact_tail": r"\mathbb{P}[Q \ge b]",
    "exact_busy": r"\mathbb{P}[Q > 0]",
    "exact_mean": r"\mathbb{E}[Q]",
    "cramer_lundberg_constant": "C",
}
_MOST_QUICK_UNKNOWNS = 60
MOST_UNKNOWNS = 400


class LadderValue(Algorithm):
    """A true value for work of phase type. The last operands are the service and, for a tail, the buffer."""

    rigorous = False
    shown = ()

    def __new__(cls, name: str, theory: Waiting) -> Self:
        customers = theory.customers
        model = nested(customers.rows), sp.Tuple(*theory.spectrum.law), sp.Tuple(*theory.spectrum.steps)
        return cls.assemble(name, _TEX[name], (*model, *[BUFFER] * (name == "exact_tail")))

    def enclose(self, scope: Scope) -> Number:
        from symbounds._theory.two_sided.ladder import ladder_of

        ladder = ladder_of(*self.operands[:3], scope)
        return getattr(ladder, self.name.removeprefix("exact_"))(*map(scope, self.operands[3:]))

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        return r"\text{ comes from the law of the ladder heights}"


class PoissonTail(Algorithm):
    """The tail of M/G/1. `speed` is the number of arrivals for each unit of work served."""

    shown = ()

    def __new__(cls, work: sp.Basic, speed: Expr, load: Expr) -> Self:
        return cls.assemble("exact_tail", _TEX["exact_tail"], (work, speed, load, BUFFER))

    def enclose(self, scope: Scope) -> Number:
        from symbounds._theory.two_sided.poisson_arrivals import tail

        return tail(self.operands[0], scope, *map(scope, self.operands[1:]))

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        return r"\text{ comes from Takács's series}"


def closed_values(theory: Waiting) -> dict[str, Expr]:
    """The formulas of GI/M/1 and of M/G/1."""
    step, rate, load = theory.step, theory.rate, theory.load
    if step is None:
        return {}
    found: dict[str, Expr] = {}
    if stages(step.work) == 1 and theory.pole_ratio is not None:
        busy = theory.pole_ratio
        found = dict(zip(_TEX, (busy * sp.exp(-rate * BUFFER), busy, busy / rate, busy), strict=True))
    elif has_poisson_arrivals(theory):
        speed = step.gap.abscissa / step.service
        slope = Part("work_slope", "M'", derivative(step.work.mgf(THETA), THETA), [THETA])
        found = {
            "exact_busy": load,
            "exact_mean": speed * step.work.moment(2) / (2 * (1 - load)),
            "cramer_lundberg_constant": (1 - load) / (speed * slope.at(rate) - 1),
        }
    return {name: Part(name, _TEX[name], value) for name, value in found.items()}


def has_poisson_arrivals(theory: Waiting) -> bool:
    return theory.step is not None and stages(theory.step.gap) == 1 and not theory.step.work.lowest.is_extended_negative


def exact_offers(theory: Waiting) -> dict[str, Offer]:
    works, step = theory.customers.works, theory.step
    is_phase_type = all(work.phases or work.highest == work.lowest == 0 for work in works)
    unknowns = len(works) * sum(len(work.phases[0]) for work in works if work.phases)

    def offer(name: str) -> Offer:
        def result(_: Mapping[str, Any]) -> Result:
            guards = [*theory.valid, Case(theory.empty, sp.S.Zero), stability(theory.load)]
            closed, quick = closed_values(theory), True
            if step and has_poisson_arrivals(theory):
                guards.append(Requirement(step.work.lowest >= 0, f"{name} of M/G/1 needs work that is never negative"))
            if name in closed:
                value, source = closed[name], "the exact solutions of GI/M/1 and M/G/1"
                guards += (
                    theory.guards(sp.S.Zero)[len(theory.valid) + 2 :]
                    if name not in ("exact_busy", "exact_mean")
                    else ()
                )
            elif is_phase_type and unknowns <= MOST_UNKNOWNS:
                value, source, quick = (
                    LadderValue(name, theory),
                    "ladder heights of phase type",
                    unknowns <= _MOST_QUICK_UNKNOWNS,
                )
            elif step and has_poisson_arrivals(theory) and not hasattr(step.work, "law"):
                value, source = PoissonTail(step.work, step.gap.abscissa / step.service, theory.load), "Takács's series"
            else:
                reason = (
                    f"states times phases of work are limited to {MOST_UNKNOWNS}"
                    if is_phase_type
                    else "it needs work of phase type, or one state with exponential gaps and a built-in distribution of work"
                )
                guards.append(
                    Requirement(sp.false, f"there is no exact method for {name} here, since {reason}: use simulate")
                )
                value, source = sp.S.Zero, ""
            return Result(name, value, tuple(guards), source, quick=quick)

        return result

    return {name: offer(name) for name in _TEX}
