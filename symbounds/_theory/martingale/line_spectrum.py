"""The spectrum of a source on the line, such as M/M/∞, as one class of a mix."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.claims import Comparison
from symbounds._algebra.domain import Domain, Range
from symbounds._algebra.solving import factored
from symbounds._algebra.special import log1p
from symbounds._algebra.stable import log_of_power, rationalised, through_distances
from symbounds._algebra.symbols import Expr, Truth, Variable, inputs, substitute
from symbounds._derivation.derivation import Derivation
from symbounds._errors import InputError
from symbounds._sources.parameters import THETA
from symbounds._sources.processes import Affine
from symbounds._theory.affine.spectrum import AffineSpectrum
from symbounds._theory.base import DALEY
from symbounds._theory.martingale.spectrum import Line, Spectrum

_FIRST, _SECOND = Variable("k_f"), Variable("k_g")


class LineSpectrum(Spectrum):
    """Every symbol of the process is taken to be positive."""

    def __init__(self, process: Affine, assumed: Sequence[Truth], number: int | None = None) -> None:
        super().__init__(number)
        self.process = process
        image = process.generator(lambda place: substitute(process.ansatz, {process.state: place}))
        symbols = sorted((inputs(image) | inputs(process.rate)) - {process.state, process.unknown}, key=str)
        domain = Domain(tuple(map(Range, symbols)))
        self.affine = affine = AffineSpectrum(process, domain)
        if affine.unit_rate.is_nonpositive:
            raise InputError("the rate must increase with the state")
        self.conditions = [*assumed, *(value > 0 for value in (*symbols, affine.unit_rate) if inputs(value))]
        self.largest_tilt, self.mean_rate, self.natural_tilt = affine.largest_tilt, affine.mean_rate, sp.S.One
        self.unknown = self.of_tilt(
            f"{process.unknown.name}_tilted", self.tex(process.unknown.name), affine.unknown_at_tilt
        )
        self.cumulant = self.of_tilt("cumulant", self.tex("c"), affine.cumulant(self.unknown))
        if process.solution is not None:
            self._check_eigenfunction(domain.narrowed([Range(THETA, 0, self.largest_tilt)]))

        one_sided = process.lowest != -sp.oo
        self._origin = origin = process.lowest if one_sided else affine.mean_state
        growth = sp.log(self.unknown) if process.whole_states else self.unknown
        log_mean = sp.expand_log(sp.log(substitute(affine.transform, {process.unknown: self.unknown})))
        self._growth = self.of_tilt("growth", self.tex(r"\kappa"), growth / affine.unit_rate)
        self._cost = self.of_tilt("cost", self.tex("w"), sp.expand_mul(log_mean - origin * growth))
        step = affine.unit_rate if process.whole_states else None
        self.line = Line(affine.base_rate + affine.unit_rate * origin, self._cost, self._growth, one_sided, step)

    def _check_eigenfunction(self, domain: Domain) -> None:
        affine, process = self.affine, self.process
        cancelled = -substitute(affine.linear, {process.unknown: self.unknown}), THETA * affine.unit_rate
        at_rest = self.unknown.at(sp.S.Zero), process.neutral
        for left, right in (cancelled, at_rest):
            judgement = Comparison(left, "=", right).judge(domain)
            if judgement.verdict == "failed":
                raise InputError(
                    f"the function given is not the top eigenfunction of the tilted generator: {judgement.evidence}"
                )

    @property
    def slowest(self) -> Expr:
        assert self.line is not None
        return self.line.origin if self.line.one_sided else -sp.oo

    def _pairing(self, first: Expr, second: Expr) -> Expr:
        """E[f·Gg] for the exponentials with these unknowns, up to a factor that is the same for E[g·Gf]."""
        affine, both = self.affine, first * second if self.process.whole_states else first + second

        def at(formula: Expr, place: Expr) -> Expr:
            return substitute(formula, {self.process.unknown: place})

        constant, linear = affine.constant, affine.linear
        return at(constant, second) * at(linear, both) - at(linear, second) * at(constant, both)

    @cached_property
    def _is_reversible(self) -> bool:
        return bool(factored(self._pairing(_FIRST, _SECOND) - self._pairing(_SECOND, _FIRST)) == 0)

    @property
    def log_moment(self) -> Expr:
        """A reversible process has a symmetric tilted generator. Any other pays for its least v."""
        return sp.S.Zero if self._is_reversible else self._cost

    def moment_needs(self) -> list[tuple[Expr, Expr]]:
        lowest = substitute(self.process.rate, {self.process.state: self.process.lowest})
        least_v = sp.log(self.affine.reciprocal(self.unknown, self.process.lowest))
        moment = sp.S.Zero if self._is_reversible else least_v
        return [(self.slowest, lowest), (sp.S.Zero, self._growth), (moment, self.log_moment)]

    def derive(self, steps: Derivation) -> None:
        process, values = self.process, {self.process.unknown: self.unknown}
        function, image = substitute(process.ansatz, values), substitute(self.affine.image, values)
        state = Range(process.state, whole=process.whole_states)
        sentence = "Tilt the generator by $\\theta$ times the input rate. This exponential is its top eigenfunction."
        steps.equal(
            self.name("eigenfunction"),
            sentence,
            image + THETA * process.rate * function,
            self.cumulant * function,
            given=[state],
            source=f"{DALEY}, (6)",
        )
        affine, unknown = self.affine, process.unknown
        start = substitute(affine.transform, {unknown: process.neutral})
        steps.equal(
            self.name("stationary-mean"),
            "The generator has stationary mean 0. The mean of the exponential solves that equation, from 1.",
            sp.ImmutableMatrix([substitute(affine.constant * affine.weight * affine.transform, values), start]),
            sp.ImmutableMatrix([substitute(-affine.linear * affine.transform.diff(unknown), values), 1]),
            source="Dynkin's formula",
        )
        if self._is_reversible:
            steps.equal(
                self.name("reversible"),
                "The process is reversible: $\\mathbb{E}[f\\,Gg]$ is symmetric in any two exponentials $f$ and $g$.",
                self._pairing(_FIRST, _SECOND),
                self._pairing(_SECOND, _FIRST),
                given=[Range(_FIRST, 0, 1), Range(_SECOND, 0, 1)],
            )
        assert self.line is not None
        linear = self.line.cost - self.line.slope * (process.rate - self.line.origin)
        sentence = "Scaled to mean 1, it has a logarithm that is linear in the rate."
        steps.equal(
            self.name("linear"),
            sentence,
            sp.log(self.affine.reciprocal(self.unknown, process.state)),
            linear,
            given=[state],
        )
        for part, form in self.stable_forms().items():
            steps.equal(f"stable-{part.name}", "Generated code uses a form that does not cancel.", part, form)

    def stable_forms(self) -> dict[Any, Expr]:
        """The unknown is carried as its distance from the value that it has without a tilt."""
        process, affine = self.process, self.affine
        excess = self.of_tilt(
            "excess",
            self.tex(r"\chi"),
            through_distances(rationalised(affine.unknown_at_tilt - process.neutral), THETA),
        )
        growth = log1p(excess) if process.whole_states else excess
        log_mean = log_of_power(substitute(affine.transform, {process.unknown: process.neutral + excess}))
        return {
            self.cumulant: factored(affine.cumulant(process.neutral + excess)),
            self._growth: growth / affine.unit_rate,
            self._cost: sp.expand_mul(log_mean - self._origin * growth),
        }
