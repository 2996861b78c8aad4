"""The offsets and the transient cumulant of M/M/∞ and Ornstein-Uhlenbeck input, in closed form.

The tilted semigroup keeps the exponential ansatz: it takes the one with unknown ψ to exp(α) times
the one with unknown ψ(t), and ψ(t) solves a linear equation. Both processes are reversible.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.rewrite import derivative
from symbounds._algebra.solving import coefficients, factored
from symbounds._algebra.special import expm1, expm1mx
from symbounds._algebra.stable import through_distances
from symbounds._algebra.symbols import Expr, Part, Root, Truth, Variable, substitute
from symbounds._catalogue.many_sources import TIME
from symbounds._derivation.derivation import Derivation
from symbounds._errors import InputError
from symbounds._sources.parameters import REAL, THETA, WHOLE
from symbounds._theory.affine.spectrum import AffineSpectrum
from symbounds._theory.many_sources.moments import pieces
from symbounds._theory.many_sources.transient import PAPER, Seen, Transient
from symbounds._theory.results import Requirement

_ZERO = sp.S.Zero


@dataclass(frozen=True)
class _Weight:
    """exp(`scale`) times the ansatz whose unknown is `excess` above its neutral value."""

    scale: Expr
    excess: Expr


_UNIT = _Weight(_ZERO, _ZERO)


class LineTransient(Transient):
    def __init__(
        self, affine: AffineSpectrum, rate: Expr, mark: str, varies: Truth, tidy: Callable[[Expr], Expr]
    ) -> None:
        self.affine, self.process, self.rate, self._mark, self._varies = affine, affine.process, rate, mark, varies
        self._tidy, self.mean_rate = tidy, affine.mean_rate
        self._excess = excess = Variable("e")
        at_excess = {self.process.unknown: self.process.neutral + excess}
        moving = substitute((affine.linear + THETA * affine.unit_rate) / affine.weight, at_excess)
        #: The excess moves at push - pull·excess, and α at a polynomial in it.
        self._push, self._pull = (sign * term for sign, term in zip((1, -1), coefficients(moving, excess), strict=True))
        self._growth = substitute(affine.constant + THETA * affine.base_rate, at_excess)
        self._log_transform = factored(substitute(affine.transform, at_excess).exp)
        self._resting = factored(self._push / self._pull)
        self.forgetting = substitute(self._pull, {THETA: 0})

    def _part(self, name: str, letter: str, body: Expr, of: Sequence[Expr] = ()) -> Expr:
        if body.is_Atom:
            return body
        return Part(
            f"{name}{self._mark and '_'}{self._mark}",
            f"{{{letter}}}_{{{self._mark}}}" if self._mark else letter,
            body,
            of,
        )

    def _log_mean(self, weight: _Weight) -> Expr:
        return weight.scale + substitute(self._log_transform, {self._excess: weight.excess})

    def _log_at(self, weight: _Weight, state: Expr) -> Expr:
        return weight.scale + state * (sp.log(1 + weight.excess) if self.process.whole_states else weight.excess)

    def _carried(self, weight: _Weight, time: Expr, tilt: Expr, label: str) -> _Weight:
        """The weight, as seen from `time` earlier along paths tilted by `tilt`."""
        if time == 0:
            return weight
        push, pull, growth = (substitute(item, {THETA: tilt}) for item in (self._push, self._pull, self._growth))
        speed = push - pull * weight.excess
        # The excess moves by speed·J, and these are J, its integral, and the integral of its square.
        spans = [-expm1(-pull * time) / pull, expm1mx(-pull * time) / pull**2]
        spans.append((2 * spans[1] - spans[0] ** 2) / (2 * pull))
        if pull.has(THETA):
            limits = time, time**2 / 2, time**3 / 3
            spans = [
                sp.Piecewise((limit, sp.Eq(pull, 0)), (span, True)) for limit, span in zip(limits, spans, strict=True)
            ]
        moved = sp.Dummy()
        terms = coefficients(substitute(growth, {self._excess: self._excess + moved}), moved)
        scale = sp.Add(
            *(term * speed**k * span for k, (term, span) in enumerate(zip(terms, (time, *spans[1:]), strict=False)))
        )
        return _Weight(
            self._part(
                f"{label}_scale",
                rf"\alpha^{{({label[0]})}}",
                weight.scale + substitute(scale, {self._excess: weight.excess}),
            ),
            self._part(f"{label}_excess", rf"\psi^{{({label[0]})}}", weight.excess + speed * spans[0]),
        )

    @cached_property
    def _eigenfunction(self) -> _Weight:
        """v, with mean 1."""
        return _Weight(-self._log_mean(_Weight(_ZERO, self._resting)), self._resting)

    @cached_property
    def _offset_at_tilt(self) -> Expr:
        """log E[v²]."""
        v = self._eigenfunction
        squared = (1 + v.excess) ** 2 - 1 if self.process.whole_states else 2 * v.excess
        return factored(self._log_mean(_Weight(2 * v.scale, squared)))

    def _at_rate(self, formula: Expr) -> Expr:
        if isinstance(self.rate, Root):
            # In a mix the root can lie next to this source's pole.
            return substitute(through_distances(formula, THETA), {THETA: self.rate})
        return self._tidy(substitute(formula, {THETA: self.rate}))

    offset = cached_property(lambda self: self._part("line_offset", r"\nu", self._at_rate(self._offset_at_tilt)))

    @cached_property
    def _cumulant(self) -> Expr:
        return factored(substitute(self._growth, {self._excess: self._resting}))

    slope = cached_property(lambda self: self._at_rate(factored(derivative(self._cumulant, THETA))))

    def state(self, given: Any) -> Expr:
        what = "the number of bursts in progress" if self.process.whole_states else "the input rate"
        if not isinstance(given, Expr):
            raise InputError(f"there is no state {given}: the state is {what}")
        (WHOLE if self.process.whole_states else REAL).check(what, given)
        return given

    def possible(self, state: Any) -> Sequence[Requirement]:
        return [Requirement(self._varies, "the input is constant, so it has no state to be seen in", (), InputError)]

    def backward_offset(self, state: Expr) -> Expr:
        v = self._eigenfunction
        return self.offset - self._log_at(_Weight(self._at_rate(v.scale), self._at_rate(v.excess)), state)

    forward_offset = backward_offset

    def _moment(self, seen: Seen, time: Expr, elapsed: Expr, ends: _Weight) -> Expr:
        before, wait, after = pieces(time, elapsed if seen else _ZERO)
        behind = self._carried(_UNIT, before, THETA, "behind")
        if not seen:
            return self._part("log_moment", "F", self._log_mean(behind))
        ((_, state),) = seen
        ahead = self._carried(self._carried(ends, after, THETA, "later"), wait, _ZERO, "ahead")
        return self._part("log_moment", "F", self._log_at(behind, state) + self._log_at(ahead, state))

    def log_moment(self, seen: Seen, time: Expr, elapsed: Expr, *, written: bool = False) -> Expr:
        return self._moment(seen, time, elapsed, _UNIT)

    def settled_moment(self, seen: Seen, time: Expr, elapsed: Expr) -> Expr:
        v = self._eigenfunction
        ends = _Weight(v.scale - self._offset_at_tilt, v.excess) if elapsed != 0 else _UNIT
        return substitute(self._moment(seen, time, elapsed, ends), {THETA: self.rate})

    def relaxation_times(self) -> tuple[Expr, Expr]:
        assert self.forgetting is not None
        return 1 / self.forgetting, self._at_rate(1 / self._pull)

    @cached_property
    def _stable_moment(self) -> Expr:
        """The stationary log moment, as the mean and a term that is the offset's share so far."""
        lag = self._pull * TIME
        curvature = factored((self._cumulant - THETA * self.mean_rate) * self._pull)
        rest = sp.Piecewise((TIME**2 / 2, sp.Eq(self._pull, 0)), (expm1mx(-lag) / self._pull**2, True))
        return THETA * self.mean_rate * TIME + curvature * rest

    def stable_forms(self) -> dict[Any, Expr]:
        return {self.log_moment((), TIME, _ZERO): self._stable_moment}

    def derive(self, steps: Derivation) -> None:
        process, suffix = self.process, f"{self._mark and '_'}{self._mark}"
        state, weight = process.state, self._carried(_UNIT, TIME, THETA, "behind")
        logarithm, unknown = self._log_at(weight, state), {process.unknown: process.neutral + weight.excess}
        generated = substitute(self.affine.constant + self.affine.linear * state, unknown) + THETA * process.rate
        given = [Range(TIME), Range(state, whole=process.whole_states), ~sp.Eq(self._pull, 0)]
        sentence = (
            "Given the state, the moment of the work in a time $t$ keeps the form of the eigenfunction. "
            "Its logarithm solves the backward equation."
        )
        steps.equal(
            f"transient{suffix}",
            sentence,
            derivative(logarithm, TIME),
            generated,
            given=given,
            source=f"{PAPER}, (2.3)",
        )
        offset = self._part("tilted_offset", r"\nu", self._offset_at_tilt, [THETA])
        sentence = (
            "The process is reversible, so $\\tilde\\nu(x) = \\nu(x) = \\nu - \\log v(x)$, "
            "and $\\nu = \\log \\mathbb{E}[v^2]$. "
            "Averaged over the state, the logarithm of the moment tends to a line with that offset."
        )
        moment = self.log_moment((), TIME, _ZERO)
        limit = TIME * self._cumulant - offset * (1 - sp.exp(-self._pull * TIME))
        steps.equal(
            f"offset{suffix}", sentence, moment, limit, given=given[::2], source=f"{PAPER}, Propositions 3 and 7"
        )
        sentence = "Generated code uses a form that does not cancel."
        steps.equal(f"stable-transient{suffix}", sentence, moment, self._stable_moment, given=given[::2])
