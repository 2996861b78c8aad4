"""A horizon, as a faster server with a lower buffer.

Work that reaches b within the time H still reaches b - xH if the server is faster by x. So every bound on the endless
queue is one within a horizon. With the best x this is Gerber's inequality, together with the model's own prefactor.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symbounds._algebra.domain import Range
from symbounds._algebra.special import rounding
from symbounds._algebra.symbols import Expr, Part, Symbol, Variable, cases, greatest, least
from symbounds._derivation.derivation import Derivation
from symbounds._numerics.views import View
from symbounds._sources.parameters import BUFFER, HORIZON
from symbounds._theory.base import Offer
from symbounds._theory.bounds import FurtherTheory, has_bounds, log_tail_function
from symbounds._theory.exact.chains import asked
from symbounds._theory.results import Case, Guard, Result
from symbounds._theory.sharp.values import SIGNS, NumericalBound, Rounded, sharpened
from symbounds._theory.two_sided.spot_checks import SpotSteps

_ZERO = sp.S.Zero
# Of the speed that the horizon adds. A half is best for Gaussian work, less for skewed work, and more near a peak rate.
_SHARES = tuple(map(sp.Rational, ("1/12", "1/4", "1/2", "7/8")))
# One server stays within this many times the service, where generated code can still follow it.
_MODEST = 7
_SOURCE = "Gerber's inequality, through a faster server"


class Horizon(FurtherTheory):
    @cached_property
    def length(self) -> Expr:
        if self.model.source._time != "slots":
            return HORIZON
        return Part("slots", "n", sp.floor(HORIZON / self.model.slot))

    @cached_property
    def _excess(self) -> Part:
        return Part("excess_rate", "x_{0}", self.model.service * (self.main.conditions.load - 1))

    @cached_property
    def _room(self) -> Part:
        """A faster server helps only where this is positive, and then its x is below b/H."""
        return Part("haste", "h", BUFFER / self.length - sp.Abs(self._excess))

    @cached_property
    def speeds(self) -> list[Part]:
        """By how much the faster servers are faster."""
        first, *others = (share * greatest(_ZERO, self._room) for share in _SHARES)
        gains = (greatest(_ZERO, self._excess) + gain for gain in (least(first, _MODEST * self.model.service), *others))
        return [Part(f"speed_{number}", f"x_{number}", gain) for number, gain in enumerate(gains, 1)]

    def _with_room(self, endless: Expr, faster: Iterable[Expr], least_room: Expr = _ZERO) -> Expr:
        return cases((least(endless, *faster), self._room > least_room), (endless, sp.true))

    @cached_property
    def _logs(self) -> list[Part]:
        """Of the bound on the endless queue, and of those for the faster servers."""
        service = self.model.service
        endless = log_tail_function(self.main, service, BUFFER)
        return [endless, *(endless.at(service + speed, BUFFER - speed * self.length) for speed in self.speeds)]

    @cached_property
    def log_bound(self) -> Part:
        return Part("log_horizon_bound", r"\ell_{H}", self._with_room(self._logs[0], self._logs[1:]))

    def stable_forms(self) -> dict[Any, Expr]:
        """A very fast server can take an eigenvector out of the range of doubles. Its NaN is passed over."""
        if not has_bounds(self.main):
            return {}
        slots = HORIZON / self.model.slot
        rounded = {self.length: sp.floor(slots + rounding(slots))} if self.model.slot != 1 else {}
        endless, *faster = self._logs
        if self.model.source._time != "continuous":
            # Such a tail jumps at the levels that the queue can take, so none may be rounded up.
            places = (own.of for own in faster)
            faster = [endless.at(speed, level - rounding(BUFFER + speed * self.length) / 2) for speed, level in places]
        usable = (cases((own, own <= 0), (_ZERO, sp.true)) for own in faster)
        # Room that is only rounding could let a steady overload reach the buffer unseen.
        noise = 64 * rounding(self.model.service + sp.Abs(self._excess))
        return {self.log_bound: self._with_room(endless, usable, noise)} | rounded

    def _guards(self, never: Expr = _ZERO) -> tuple[Guard, ...]:
        """Within a horizon, the load may be 1 or more."""
        conditions = self.main.conditions
        too_soon = [Case(self.length < 1, never)] * (self.length != HORIZON)
        return *conditions.valid, Case(conditions.empty, never), *too_soon

    def _bound(self, name: str, _: Mapping[str, Any]) -> Result:
        if name == "log_tail_bound":
            return Result(name, self.log_bound, self._guards(-sp.oo), _SOURCE)
        return Result(name, Part(name, "T_{H}", sp.exp(self.log_bound)), self._guards(), _SOURCE)

    def _sharp(self, name: str, _: Mapping[str, Any]) -> Result:
        sign, conditions, formula = SIGNS[name], self.main.conditions, sp.exp(self.log_bound)
        rate = cases((sp.oo, conditions.bounded | (conditions.load >= 1)), (self.main.rate, sp.true))
        known = formula if sign > 0 else _ZERO
        stopped = NumericalBound(self.model, sign, BUFFER, known, rate, View(is_stopped=True), self.length)
        value = sharpened(name, formula, [stopped]) if sign > 0 else Part(name, r"t^{\sharp}", Rounded(sign, [stopped]))
        is_settled = (conditions.load < 1) & sp.Or(*(~need.condition for need in conditions.reaches_zero))
        guards = *self._guards(), Case(is_settled, known), Case(sp.Eq(self.log_bound, -sp.oo, evaluate=False), _ZERO)
        return Result(name, value, guards, "crossings and drift, stopped at the horizon", quick=False)

    def _exact(self, _: Mapping[str, Any]) -> Result:
        is_at_arrival = sp.S(int(self.model.source._time == "customers"))
        value = asked(self.model, self.main, "stopped", BUFFER, self.length, is_at_arrival)
        return Result("exact_tail", value, self._guards(), "a recursion over time", quick=False)

    def offers(self) -> Mapping[str, Offer]:
        return {"horizon_bound": partial(self._bound, "horizon_bound")}

    def stopped(self) -> Mapping[str, Offer]:
        bounds = {name: partial(self._bound, name) for name in ("tail_bound", "log_tail_bound")}
        return bounds | {name: partial(self._sharp, name) for name in SIGNS} | {"exact_tail": self._exact}

    def derive(self, steps: Derivation) -> None:
        if not has_bounds(self.main):
            return
        steps._rests_on("horizon_bound", "tail_bound")
        steps.section("Within a horizon", ["horizon_bound"])
        self._derive_faster_server(steps)

    def _derive_faster_server(self, steps: Derivation) -> None:
        work, time, speed = Variable("S", "S_t"), Variable("t"), Variable("x")
        steps.at_most(
            "faster-server",
            "Let the net work $S_t$ reach $b$ at a time $t \\le H$. A server that is faster by $x$ then has net work "
            "of at least $b - x H$.",
            BUFFER - speed * HORIZON,
            work - speed * time,
            given=[Range(BUFFER), Range(HORIZON), Range(speed), Range(time, 0, HORIZON), Range(work, BUFFER)],
        )
        steps.cite(
            "horizon",
            "So write $T(s, b)$ for the bound on the endless queue. For every $0 \\le x < b/H$:",
            r"\mathbb{P}[\sup_{t \le H} S_t \ge b] \le T(s + x, b - x H)",
            source="Loynes's construction; Gerber 1973",
        )

    def derive_further(self, name: str, known: Mapping[Symbol, Expr], steps: Derivation) -> None:
        if name != "horizon_bound" and not (HORIZON in known and name in self.stopped() and name != "exact_tail"):
            return
        if name != "horizon_bound":
            steps.section("Within a horizon", [name])
            self._derive_faster_server(steps)
        service, spot = self.model.service, SpotSteps(steps, self.model.service, 1)
        scale = 1 / self.main.known("decay_rate").with_cases + service
        across = {BUFFER: [6 * scale], HORIZON: [self.model.slot * n for n in (1, 20, 400)]}
        sentence = "Each speed that the formula tries is such an $x$."
        used = cases((greatest(*self.speeds) * self.length, self._room > 0), (_ZERO, sp.true))
        spot.claim("speeds", sentence, used, "<", BUFFER, across)
        tail = Part("endless_tail", "T", self.main.known("tail_bound").with_cases, [service, BUFFER])
        allowed = self._with_room(tail, (tail.at(service + x, BUFFER - x * self.length) for x in self.speeds))
        sentence = "The result is no lower than the least of those bounds."
        spot.claim("horizon-bound", sentence, allowed, "<=", self.known("horizon_bound").value, across)
