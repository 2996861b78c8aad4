"""The wait of a customer among arrivals or in a mix, by the martingale from the state in which it finds its source.

It waits for w or more only if, for some t, the net work of the last t units of time, with all that overtakes it in
the next w, reaches s·w. Its own source starts from the law that is biased by the rate of its customers. Those that
overtake start w earlier on the martingale's clock. So each bound on the tail holds again, with two more factors.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.solving import factored
from symbounds._algebra.symbols import Expr, Part, Truth, Variable, cases, greatest, least, substitute
from symbounds._derivation.derivation import Derivation
from symbounds._numerics.views import View
from symbounds._sources.distributions.base import Distribution
from symbounds._sources.distributions.finite import Constant
from symbounds._sources.parameters import BUFFER, DELAY, THETA
from symbounds._theory.bounds import Curve, exponential, least_of
from symbounds._theory.customers.bounds import WaitBounds
from symbounds._theory.customers.standing import Standing, crosses_back, only_jumps
from symbounds._theory.martingale import growth_states
from symbounds._theory.martingale.chain_spectrum import ChainSpectrum
from symbounds._theory.martingale.theory import Superposition
from symbounds._theory.martingale.union import UnionBound
from symbounds._theory.sharp.values import NumericalBound
from symbounds._theory.two_sided.coefficients import greatest_ratio
from symbounds._theory.two_sided.witnesses import SeenTransform

_ZERO, _ONE = sp.S.Zero, sp.S.One
# Of the decay rate. Where most of the work overtakes, the best tilt is about half of it.
_DOOB_TILTS = tuple(map(sp.Rational, ("1", "5/6", "2/3", "1/2")))
_KENDALL_TILTS = tuple(sp.Rational(n, 12) for n in range(6, 12))
_UNION_TILTS = (_ONE, sp.Rational(2, 3))


def _above_integral(z: Expr) -> Expr:
    """A bound on exp(z) times the exponential integral."""
    return (z + 1) / (z + 2) / z


class Tagged(WaitBounds):
    source = "Doob's maximal inequality, from the customer's own state"
    main: Superposition

    def __init__(self, standing: Standing) -> None:
        super().__init__(standing)
        self.own: Any = self.main.spectra[standing.own]
        self._forms: dict[Any, Expr] = {}

    @cached_property
    def _customers(self) -> list[tuple[int, Expr, Distribution]]:
        """For a chain: the state that they leave, their rate there, and the work that comes with each."""
        chain = self.own.chain
        if chain.slotted:
            moves = self.own.slotted_moves.items() if any(row[1:] for row in chain.work) else ()
            found = [(i, chain.rows[i][j], work) for (i, j), work in moves] or [
                (i, _ONE, row[0]) for i, row in enumerate(chain.work)
            ]
            return [term for term in found if term[2].highest != 0]
        arrivals = [(move.start, move.rate, move.size) for move in chain.arrivals]
        return arrivals or [(i, own.drift, Constant(_ZERO)) for i, own in enumerate(chain.jumps) if own.drift != 0]

    @cached_property
    def _customer_rate(self) -> Expr:
        if self.standing.is_drop:
            return self.own.mean_rate
        return Part(
            "customer_rate", r"\lambda_{c}", sp.Add(*(self.own.law[i] * rate for i, rate, _ in self._customers))
        )

    def _log_seen(self, with_size: bool, certified: bool) -> Expr:
        """The logarithm of the mean that the own source's martingale starts with."""
        own, slotted = self.own, self.standing.slotted
        if not isinstance(own, ChainSpectrum):
            affine, unknown = own.affine, own.process.unknown
            state = substitute(
                factored(affine.transform.diff(unknown) / (affine.weight * affine.transform)), {unknown: own.unknown}
            )
            return sp.log((affine.base_rate + affine.unit_rate * state) / own.mean_rate)
        terms = [(own.law[i] * rate * sp.exp(own.log_vector[i]), work) for i, rate, work in self._customers]
        if certified:
            total: Expr = SeenTransform(terms, THETA * int(with_size or slotted), int(slotted))
        elif slotted:
            total = sp.Add(*(weight * work.laplace(-THETA, 1) for weight, work in terms))
        else:
            total = sp.Add(*(weight * (sp.exp(work.cgf(THETA)) if with_size else 1) for weight, work in terms))
        seen = sp.log(total / self._customer_rate) - (own.cumulant if slotted else 0)
        return seen if seen.is_Atom else Part("log_seen", r"\hat u", seen, [THETA])

    def _overtaking(self, certified: bool) -> Expr:
        """The cumulant of the work that overtakes."""
        main = self.main
        own = (
            main._if_present(i, main.spectra[i].measured_cumulant()) if certified else main.cumulants[i]
            for i in self.standing.higher
        )
        total = sp.Add(*(main.counts[i] * value for i, value in zip(self.standing.higher, own, strict=True)))
        return total if total == 0 else Part("overtaking", "c_{H}", total, [THETA])

    def _log_passage(self, certified: bool) -> tuple[Expr, Truth]:
        """Minus the logarithm of the least that the martingale is worth at the level, and where that is finite."""
        main, sizes = self.main, only_jumps(self.main)
        if self.standing.higher and not sizes:
            is_finite = all(group.line is None or group.line.one_sided for group in main.groups)
            return sp.Add(*(group.count * group.worst for group in main.groups)), sp.S(is_finite)
        cost = main.certificate if certified and not main.is_mix and not sizes else main.cost
        overshoot = sp.log(greatest(*(greatest_ratio(size, THETA) for size in sizes))) if sizes else _ZERO
        return cost + overshoot, growth_states.is_bounded(main.groups) & sp.S(main.cost.body != sp.oo)

    def _exponents(self, is_response: bool, certified: bool) -> tuple[Part, Part, Truth] | None:
        """The logarithm of Doob's prefactor and the rate in time, as functions of the tilt, and where they hold."""
        passage, holds = self._log_passage(certified)
        if holds == sp.false:
            return None
        height = Part("log_wait_factor", r"\psi_{W}", passage + self._log_seen(is_response, certified), [THETA])
        speed = Part("wait_rate", r"\eta", self.model.service * THETA - self._overtaking(certified), [THETA])
        return height, speed, holds

    def _doob(self, is_response: bool, tilts: list[Expr], certified: bool) -> list[Curve]:
        if not (exponents := self._exponents(is_response, certified)):
            return []
        (height, speed, holds), lead = exponents, self.standing.lead(is_response)
        return [
            self._falling(height.at(tilt), speed.at(tilt), lead, substitute(holds, {THETA: tilt})) for tilt in tilts
        ]

    @cached_property
    def is_overtaken_without_memory(self) -> bool:
        spectra = [self.main.spectra[index] for index in self.standing.higher]
        if not spectra or self.standing.slotted or not all(isinstance(own, ChainSpectrum) for own in spectra):
            return False
        return all(
            own.size == 1 and all(move.size.lowest.is_nonnegative for move in own.chain.arrivals) for own in spectra
        )

    def _kendall(self, is_response: bool, certified: bool) -> list[Curve]:
        """A customer must stay behind for all of its wait, where Doob's bound asks that only of the end."""
        if not self.is_overtaken_without_memory or not (exponents := self._exponents(is_response, certified)):
            return []
        (height, speed, holds), rate = exponents, self.main.rate
        fall = Part("wait_exponent", "z", speed * DELAY, [THETA])
        log_rest = Part("log_later", r"\ell_{K}", sp.log(_above_integral(fall)) - fall - 1, [THETA])
        best = least(*(log_rest.at(share * rate) + sp.log(1 / (1 - share)) for share in _KENDALL_TILTS))
        return [Curve(log_tail=height.at(rate) + best, holds=substitute(holds, {THETA: rate}) & (DELAY > 0))]

    def _falling(self, log_height: Expr, speed: Expr, lead: Expr, holds: Truth) -> Curve:
        curve = exponential(sp.exp(log_height), speed, log_height, level=lead)
        # A sum over whole slots is at most its first term and the integral.
        area = curve.area + sp.exp(least(_ZERO, log_height)) * int(self.standing.slotted)
        return Curve(
            curve.tail,
            curve.log_tail,
            cases((area, speed > 0), (sp.oo, sp.true)) if self.standing.higher else area,
            holds,
        )

    def _union(self, is_response: bool, certified: bool) -> list[Curve]:
        main, standing = self.main, self.standing
        if main.union is None or not main.is_mix:
            return []
        own, lead, overtaking = self.own, standing.lead(is_response), self._overtaking(certified)
        others = main._total(
            [main._if_present(index, spectrum.log_moment) for index, spectrum in enumerate(main.spectra)]
        )
        moment = others - own.log_moment + self._log_seen(is_response, certified) + main.groups[standing.own].worst
        slowest, curves = main._total([spectrum.slowest for spectrum in main.spectra]), []
        for share in _UNION_TILTS if standing.higher else (_ONE,):
            facts = share * main.rate, main.bandwidth, self.model.service
            moving, fixed = (
                UnionBound(*facts, m, slowest, standing.slotted) for m in (moment + lead * overtaking, moment)
            )
            self._forms |= moving.stable_forms | fixed.stable_forms
            speed = self.model.service * fixed.tilt - substitute(overtaking, {THETA: fixed.tilt})
            at_level = Part("log_union_at", r"\ell_{U}^{W}", moving.log_tail, [BUFFER]).at(standing.level(is_response))
            curves += [
                Curve(log_tail=at_level),
                Curve(area=self._falling(fixed.log_prefactor, speed, lead, sp.true).area, holds=fixed.applies),
            ]
        return curves

    def _shares(self, is_response: bool) -> list[tuple[Expr, Truth]]:
        """Factors by which the chance of a wait can exceed the queue's tail, each with its condition."""
        standing, own = self.standing, self.own
        if standing.higher or (is_response and not standing.is_drop):
            return []
        shares = [(self.model.service / standing.mean_rate, crosses_back(self.model))] * standing.is_drop
        if isinstance(own, ChainSpectrum) and not standing.slotted:
            rates = [sp.Add(*(rate for i, rate, _ in self._customers if i == state)) for state in range(own.size)]
            shares.append((greatest(*rates) / self._customer_rate, sp.true))
        return shares

    def _least(self, side: str, is_response: bool, certified: bool) -> Expr:
        main, level, service = self.main, self.standing.level(is_response), self.model.service
        log_queue = sp.log(self.queue(level, True)) if certified else self._log_queue.at(level)
        plain = [
            Curve(),
            *(
                Curve(log_tail=sp.log(share) + log_queue, area=share * self.mean_queue / service, holds=holds)
                for share, holds in self._shares(is_response)
            ),
        ]
        tilts = [share * main.rate for share in (_DOOB_TILTS if self.standing.higher else (_ONE,))]
        curves = [*plain, *self._doob(is_response, tilts, certified), *self._union(is_response, certified)]
        curves += self._kendall(is_response, certified)
        value = least_of(curves, side, f"least_{side}", "m")
        if not main.conditions.can_be_bounded:
            return value.body
        # Without a root, every tilt makes a supermartingale.
        bounded = least_of(
            [*plain, *self._doob(is_response, [main.natural_tilt], certified)], side, f"bounded_{side}", "m"
        )
        return cases((bounded.body, main.conditions.bounded), (value.body, sp.true))

    def tail(self, is_response: bool, certified: bool = False) -> Expr:
        return sp.exp(Part("log_wait", r"\ell_{W}", self._least("log_tail", is_response, certified)))

    def mean(self, certified: bool = False) -> Expr:
        return self._least("area", False, certified)

    def numerical(self, is_response: bool, known: Expr) -> list[Expr]:
        standing, level = self.standing, self.standing.level(is_response)
        if not isinstance(self.own, ChainSpectrum):
            return [
                cases((share * self.sharp_queue(level), holds), (_ONE, sp.true))
                for share, holds in self._shares(is_response)
            ]
        view = View(own=standing.own, with_size=is_response and not standing.is_drop, higher=standing.higher)
        lead = standing.lead(is_response) if standing.higher else _ZERO
        return [NumericalBound(self.model, 1, level, known, self.rate, view, lead)]

    def derive(self, steps: Derivation, label: str) -> None:
        standing = self.standing
        who = "a drop of work" if standing.is_drop else "an arrival"
        order = " It goes after all other work of its slot." * standing.slotted
        steps.cite(
            f"{label}wait-event",
            f"A customer is {who}.{order} Let $S_t$ be the net work of the last $t$ units of time, from the "
            "classes that "
            "are served no later. Let $A$ be the work that overtakes it within its wait. It waits for $w$ only if:",
            r"\sup_t S_t + A \ge s w",
            source="the conservation of work",
        )
        steps.cite(
            f"{label}wait-martingale",
            "Its own source starts from the law that is weighted by the rate of its customers, under which "
            "the martingale "
            "has the mean $e^{\\hat u}$. For a response time that includes its own work. With $c_H$ the "
            "cumulant of the "
            "work that overtakes, and $e^{-\\psi}$ the least that the martingale is worth at the level, for every "
            "$0 < \\theta \\le \\hat\\gamma$:",
            r"\mathbb{P}[W \ge w] \le e^{\psi + \hat u - (s \theta - c_H(\theta)) w}",
            source="Palm's formula; optional stopping",
        )
        if self.is_overtaken_without_memory:
            _derive_kendall(steps, label)
        if self.main.is_mix and self.main.union is not None:
            steps.cite(
                f"{label}wait-union",
                "The union bound holds with the same two factors. The own source's moment gives way to its "
                "start and its "
                "least eigenvector entry:",
                r"\mathbb{E}[e^{\theta A_t}] \le e^{t c + \hat u}/\min v",
                source="the martingale of one source",
            )

    def stable_forms(self) -> dict[Any, Expr]:
        return self._forms


def _derive_kendall(steps: Derivation, label: str) -> None:
    steps.cite(
        f"{label}wait-kendall",
        "What overtakes has no memory, so the service that it leaves, $Y_t$, is a Lévy process with no upward jumps. "
        "The wait ends when $Y$ reaches the work that the customer found, whose tail is at most "
        "$e^{\\psi + \\hat u - \\hat\\gamma x}$. Integrating the density of that passage gives:",
        r"\mathbb{P}[W \ge w] \le e^{\psi + \hat u} \int_w^\infty "
        r"\mathbb{E}[\hat\gamma Y_t e^{-\hat\gamma Y_t}; Y_t > 0] \, dt/t",
        source="Kendall's identity",
    )
    z = Variable("z")
    sentence = (
        "Put $z = (\\hat\\gamma - \\theta) Y_t$ here. With $\\eta = s \\theta - c_H(\\theta)$, the mean is then "
        "at most $e^{-1 - \\eta t}/(1 - \\theta/\\hat\\gamma)$."
    )
    steps.at_most(f"{label}wait-tangent", sentence, z, sp.exp(z - 1), given=[Range(z)])
    sentence = (
        "So the integral of $e^{-z}/z$ is left, from $\\eta w$ on. It is at most $e^{-z} (z + 1)/(z (z + 2))$ "
        "there, since that falls faster."
    )
    above = _above_integral(z)
    steps.at_most(f"{label}wait-integral", sentence, 1 / z, above - above.diff(z), given=[Range(z)])
