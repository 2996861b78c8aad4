"""The bounds from both sides for one slotted Markov source, beside Duffield's."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.symbols import Expr, Part
from symbounds._derivation.derivation import Derivation
from symbounds._sources.distributions.finite import Constant
from symbounds._theory.base import LIU, Model, Offer
from symbounds._theory.bounds import BOUNDS
from symbounds._theory.martingale.theory import Superposition
from symbounds._theory.results import Requirement, Result
from symbounds._theory.two_sided.coefficients import Coefficients, ratio_witness
from symbounds._theory.two_sided.comparison import derive_comparison
from symbounds._theory.two_sided.corollary import (
    COEFFICIENTS,
    coefficient_offers,
    derive_coefficients,
    derive_corollary,
)
from symbounds._theory.two_sided.spot_checks import spot_steps
from symbounds._theory.two_sided.transient import TRANSIENT, derive_transient
from symbounds._theory.two_sided.walk import Walk


class SlottedBounds(Superposition):
    """A slot is a customer whose gap is 1.

    Generated code must agree with `eval`, so `prefactor` takes (31) only where that is a formula.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        (spectrum,) = self.chains
        self.is_alone, self.size = sp.Eq(self.counts[0], 1), spectrum.chain.given_size
        self.walk = Walk(spectrum, self.rate, self.service, (Constant(sp.S.One),) * spectrum.size)
        self.coefficients = Coefficients(self.walk)
        self.source = f"{self.source}; {LIU}, (31)"

    @cached_property
    def log_prefactor(self) -> Expr:
        found, general = self.coefficients, self.cost.at(self.rate)
        if (formula := found.by_state if found.upper_formula is None else found.upper) is None:
            return general
        tighter = sp.log(formula), self.is_alone & (self.chains[0].peak > self.service)
        return Part("least_log_prefactor", r"\psi_{\min}", sp.Piecewise(tighter, (general, True)))

    def offers(self) -> dict[str, Offer]:
        reason = "the bounds from both sides are for one source: write several as one chain"
        alone = Requirement(self.is_alone, reason, is_hypothesis=True)
        guards = (alone, *self.conditions.of_prefactor)
        transient = alone, *self.conditions.of_start

        def duffield(_: Mapping[str, Any]) -> Result:
            value = Part("duffield_prefactor", r"\tilde d", self.duffield.body)
            return Result(value.name, value, guards[1:], Superposition.source)

        own = {"duffield_prefactor": duffield}
        return super().offers() | own | coefficient_offers(self.coefficients, guards, transient, self.size)

    def derive(self, steps: Derivation) -> None:
        super().derive(steps)
        walk = self.walk
        steps._rests_on("duffield_prefactor", "prefactor")
        if self.is_steady:
            return
        steps.section("Duffield's prefactor", ["duffield_prefactor"])
        sentence = "For any count it is the prefactor above."
        steps._by_definition("duffield-prefactor", sentence, self.known("duffield_prefactor").value, self.duffield)
        spot = spot_steps(steps, walk, {count: 1 for count in self.counts if count != 1})
        steps.section("Bounds from both sides, for one source", (*COEFFICIENTS, *TRANSIENT, *BOUNDS))
        derive_corollary(spot, walk, "A slot's step $\\xi$ is its work less $s$. ")
        derive_coefficients(spot, walk, self)
        steps.section("The prefactor of one source", BOUNDS)
        prefactor = self.prefactor
        sentence = "For one source the prefactor is the least formula that is such a $d$."
        spot.claim("least-prefactor", sentence, ratio_witness(walk, 1), "<=", prefactor, source=f"{LIU}, (34) to (36)")
        derive_transient(spot, self.coefficients, self, self.size)
        derive_comparison(steps)
