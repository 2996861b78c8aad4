"""The eigenpair and the conditioned moments of two states, in forms for double-double arithmetic.

The runtime's eigenvalue routine has the accuracy of a float alone, so these take its place.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.rewrite import derivative
from symbounds._algebra.special import expm1, log1p
from symbounds._algebra.stable import log_mixture
from symbounds._algebra.symbols import Expr, Part, Variable, greatest, substitute
from symbounds._catalogue.many_sources import TIME
from symbounds._derivation.derivation import Derivation
from symbounds._sources.parameters import THETA
from symbounds._theory.many_sources.compared import compare_forms, moderate_tilts
from symbounds._theory.many_sources.moments import pieces
from symbounds._theory.many_sources.transient import Seen
from symbounds._theory.many_sources.two_states import TwoStateTransient

_ZERO, _ONE, _HALF = sp.S.Zero, sp.S.One, sp.S.Half
_STATES = (0, 1)


class TwoStateForms(TwoStateTransient):
    def _part(self, name: str, letter: str, body: Expr, state: int | None = None) -> Expr:
        if body.is_Atom:
            return body
        if state is None:
            return Part(self.spectrum.name(name), self.spectrum.tex(letter), body)
        return Part(self.spectrum.name(f"{name}_{state}"), self.spectrum.tex(letter, state + 1), body)

    def _tilt(self, i: int, j: int) -> Expr:
        """The logarithm of the factor by which an entry grows or, on a generator's diagonal, what is added."""
        row = self.spectrum.stable_chain.tilts[i]
        tilt = row[j] if len(row) > 1 else row[0] if self.slotted or i == j else _ZERO
        return self._part(f"tilt_to_{j}", f"g^{{({j + 1})}}", tilt, i) if row[1:] else self._part("tilt", "g", tilt, i)

    @cached_property
    def eigenpair(self) -> dict[Any, Expr]:
        """For a small tilt a kernel is carried less the identity, and otherwise over its largest factor."""
        rows, part, tilt = self.resting, self._part, self._tilt
        leaving, crossing = [rows[0, 1], rows[1, 0]], (tilt(0, 1) + tilt(1, 0)) / 2
        is_small, shift, gains = sp.true, _ZERO, [tilt(i, i) for i in _STATES]
        diagonal = [gains[i] - leaving[i] for i in _STATES]
        if self.slotted:
            is_small = sp.And(*(tilt(i, j) ** 2 < 1 for i in _STATES for j in _STATES))
            largest = greatest(crossing, *(tilt(i, i) for i in _STATES if rows[i, i] != 0))
            shift = part("shift", "M", sp.Piecewise((0, is_small), (largest, True)))
            gains = [rows[i, i] * expm1(tilt(i, i)) for i in _STATES]
            diagonal = [
                sp.Piecewise((gains[i] - leaving[i], is_small), (rows[i, i] * sp.exp(tilt(i, i) - shift), True))
                for i in _STATES
            ]
        diagonal = [part("diagonal", "k", diagonal[i], i) for i in _STATES]
        sums = [part("row_sum", r"\sigma", gains[i] + leaving[i] * expm1(tilt(i, 1 - i)), i) for i in _STATES]
        across = [leaving[i] * sp.exp(tilt(i, 1 - i)) for i in _STATES]

        def if_rising(yes: Expr, no: Expr) -> Expr:
            return sp.Piecewise((yes, diagonal[1] > diagonal[0]), (no, True))

        # The top eigenvalue lies `narrow` above the greater entry of the diagonal, and `wide` above the lesser.
        greater, lesser = (
            part("greater", "k^{+}", if_rising(*diagonal[::-1])),
            part("lesser", "k^{-}", if_rising(*diagonal)),
        )
        half = part("half_spread", r"\Delta", (greater - lesser) / 2)
        link = part("link", r"\ell", sp.sqrt(leaving[0] * leaving[1]) * sp.exp(crossing - shift))
        larger = part("larger", "N", sp.Piecewise((half, half > link), (link, True)))
        smaller = part("smaller_share", "n", sp.Piecewise((link / half, half > link), (half / link, True)))
        wide = part("wide", "w^{+}", half + larger * sp.sqrt(1 + smaller**2))
        narrow = part("narrow", "w^{-}", link * part("narrow_share", r"w^{\circ}", link / wide))
        product = diagonal[0] * sums[1] - across[1] * sums[0]
        top = sp.Piecewise((product / (lesser - narrow), is_small & (greater + lesser < 0)), (greater + narrow, True))
        cumulant = top = part("scaled_top", r"\Lambda^{\circ}", top)
        if self.slotted:
            cumulant = sp.Piecewise((log1p(top), is_small), (shift + sp.log(top), True))

        above = part("top_above", r"w^{\ast}", if_rising(narrow, wide))
        rise = part("rise", r"\tilde R^{\circ}", (sums[1] - sums[0]) / (across[0] + above))
        far = if_rising(
            sp.log(wide) - sp.log(leaving[0]) - tilt(0, 1) + shift,
            sp.log(leaving[1]) - sp.log(wide) + tilt(1, 0) - shift,
        )
        forward = sp.Piecewise((log1p(rise), is_small & (rise > -_HALF) & (rise < 1)), (far, True))
        forward = part("log_forward_ratio", r"\tilde r", forward)
        backward = part("log_backward_ratio", r"r^{\ast}", forward + tilt(0, 1) - tilt(1, 0))
        forms = {self.spectrum.cumulant: cumulant, self.slope_at_tilt: derivative(cumulant, THETA)}
        off, on = self.law
        for (low, high), ratio in zip(self.log_vectors, (backward, forward), strict=True):
            forms |= {low: -log_mixture(on, off, ratio), high: -log_mixture(off, on, -ratio)}
        return forms if self.slotted else forms | {self.gap: wide + narrow}

    def _log_blend(self, name: str, letter: str, state: int, time: Expr, speed: Expr, sign: Expr, goal: Expr) -> Expr:
        """log(f + (1 - f)·exp(goal)), where f is exp(-speed·time) times the sign of `sign` for each slot."""
        if time == 0:
            return _ZERO
        part, is_negative = self._part, (sign < 0) & (2 * sp.floor(time / 2) < time)
        decay = part(f"{name}_decay", rf"\tau^{{({letter})}}", sp.Piecewise((speed * time, time > 0), (0, True)))
        faded = sp.Piecewise((2 + expm1(-decay), is_negative), (-expm1(-decay), True))
        faded = part(f"{name}_faded", f"f^{{({letter})}}", faded)
        change = part(f"{name}_change", rf"\Delta^{{({letter})}}", faded * expm1(goal), state)
        most = part(f"{name}_exponent", f"M^{{({letter})}}", greatest(-decay, goal), state)
        rest = sp.Piecewise((-1, is_negative), (1, True)) * sp.exp(-decay - most) + faded * sp.exp(goal - most)
        forgets = goal, sp.Eq(sign, 0) & (time > 0)
        cases = (0, sp.Eq(faded, 0)), (log1p(change), (change > -_HALF) & (change < 1)), (most + sp.log(rest), True)
        return part(f"log_{name}", rf"\log {letter}", sp.Piecewise(forgets, *cases), state)

    def moment(self, seen: Seen, time: Expr, elapsed: Expr, settled: bool) -> Expr:
        """Each factor of the moment moves from its first value to its limit as the second eigenvalue fades."""
        before, wait, after = pieces(time, elapsed)
        back, forth = ([entry - self.offset_at_tilt for entry in vector] for vector in self.log_vectors)
        tilted = self.gap, self.determinant if self.slotted else _ONE
        resting = (-self.log_memory, 1 - self.switching) if self.slotted else (self.switching, _ONE)
        later = forth if settled else [self._log_blend("later", "Z", i, after, *tilted, forth[i]) for i in _STATES]

        def logarithm(i: int) -> Expr:
            mean = self._part(
                "log_mean", r"\bar Z", log_mixture(self.law[1 - i], self.law[i], later[1 - i] - later[i]), i
            )
            ahead = later[i] + self._log_blend("ahead", "A", i, wait, *resting, mean)
            return self._log_blend("behind", "B", i, before, *tilted, back[i]) + ahead

        return time * self.spectrum.cumulant + sp.Add(*(share * logarithm(state) for share, state in seen))

    def doubled_forms(self, seen: Seen, elapsed: Expr, window: Expr) -> dict[Any, Expr]:
        if not seen:
            return self.eigenpair
        settled = self.moment(seen, window, elapsed, elapsed != 0)
        return self.eigenpair | {
            self.log_moment(seen, TIME, elapsed, written=True): self.moment(seen, TIME, elapsed, False),
            self.settled_moment(seen, window, elapsed): substitute(settled, {THETA: self.rate}),
        }

    def derive(self, steps: Derivation) -> None:
        super().derive(steps)
        spectrum, elapsed = self.spectrum, Variable("elapsed", "u")
        given = [Range(TIME, whole=self.slotted), Range(elapsed, whole=self.slotted)]

        def claim(name: str, sentence: str, forms: dict[Any, Expr], given: list[Range]) -> None:
            compare_forms(steps, spectrum.name(name), sentence, forms, [*given, *moderate_tilts(spectrum)])

        sentence = "Where a float's digits would not do, generated code takes the eigenpair from the sums of the rows."
        claim("stable-eigenpair", sentence, self.eigenpair, [])
        sentence = "It takes the stationary moment with the eigenvalue of the greater weight drawn out."
        claim(
            "stable-moment", sentence, {self.log_moment((), TIME, _ZERO, written=True): self.stable_moment}, given[:1]
        )
        moments = {
            self.moment_of([(_ONE, [state])], TIME, elapsed, settled, True): self.moment(
                [(_ONE, state)], TIME, elapsed, settled
            )
            for state in _STATES
            for settled in (False, True)
        }
        sentence = "Given a state, it takes the logarithm of each factor of the moment, as it is and in the limit."
        claim("stable-sighting", sentence, moments, given)
