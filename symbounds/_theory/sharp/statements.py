"""The sharp bounds as they are printed: the theorems' sums and integrals, and what their symbols mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import sympy as sp

from symbounds._algebra.symbols import Algorithm, Expr, Part
from symbounds._derivation.derivation import Derivation
from symbounds._errors import NotAvailableError
from symbounds._sources.ou import OrnsteinUhlenbeck
from symbounds._sources.parameters import BUFFER
from symbounds._sources.processes import Chain
from symbounds._theory.base import Model
from symbounds._theory.sharp.gaussian import GaussianWindow

_PASSED = r"\mathbb{P}[\tau < \infty]"


class Notation(Algorithm):
    """A symbol that is explained and never evaluated.

    Each @ of its LaTeX stands for the next formula. Further formulas are those that its words spell out.
    """

    def __new__(cls, name: str, tex: str, words: str, *formulas: Expr) -> Self:
        part = cls.assemble(name, tex, formulas)
        part.words = words
        return part

    def _hashable_content(self) -> tuple[Any, ...]:
        return *super()._hashable_content(), self.words

    def rebuilt(self, operands: tuple[Expr, ...]) -> Part:  # type: ignore[override]
        return Notation(self.name, self.tex, self.words, *operands)

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        formulas = iter(self.operands)
        return re.sub("@", lambda _: tex(next(formulas)), self.words)

    def written_out(self) -> Expr:
        raise NotAvailableError(
            "a sharp bound is a sum or integral of inverse transforms, which has no SymPy formula here: "
            "the latex and text formats state it, and eval computes it"
        )


@dataclass(frozen=True)
class Statements:
    #: The mean total weight of the passages, and the bounds from above and below.
    passages: Notation
    upper: Notation
    lower: Notation
    power: Notation
    weight: Notation
    level: Notation
    term: Notation
    #: LaTeX and formulas for the term as an inverse transform.
    inverted_term: tuple[Any, ...]
    transform: Notation
    #: For `ou` alone.
    gaussian: GaussianWindow | None

    def derive_theorems(self, slotted: bool, steps: Derivation) -> None:
        steps.cite(
            "sharp-window",
            "The queue is the greatest net work of any window that ends now. So every window gives a bound from below.",
            r"\mathbb{P}[Q \ge @] \ge @",
            *(BUFFER, self.lower),
            source="Loynes's construction",
        )
        steps.cite(
            "sharp-level",
            "Let $\\tau$ be the first time at which the net work reaches a random level. The input does not depend on "
            "the level. If the work reaches $b$ at a time when the level is no higher, it has reached the level:",
            rf"\mathbb{{P}}[Q \ge @] \, \min_t \mathbb{{P}}[@ \le @] \le {_PASSED}",
            *(BUFFER, self.level, BUFFER),
            source="independence",
        )
        steps.cite(
            "sharp-weights",
            "The stopped martingale has mean at most 1. A large power gives Doob's bound, which pays for the worst "
            "state. The power 0 averages over the states.",
            rf"{_PASSED} \le \mathbb{{E}}[@^{{-@}} \text{{ at }} \tau; \tau < \infty]^{{1/(1 + @)}}",
            *(self.weight, self.power, self.power),
            source="optional stopping; Hölder's inequality",
        )
        crossings = (
            "The first passage is one of the upward crossings of the level, so their total weight is at least its own."
        )
        drift = (
            "Stop $F$ at $\\tau$, where it is the weight of the passage. Its mean is its start plus its drift before "
            "then, and keeping only the positive drift below the level can only add to that. Jumps cross a level many "
            "times, and a finite $\\beta$ does not count them all. For fluid this is Rice's count of the crossings. "
            "A jump whose hazard is at most $h$ goes beyond the level by an exponential amount or more. Where only "
            "such jumps can pass it, both means in Hölder's inequality gain, and the chance that the level could be "
            "passed otherwise is added."
        )
        steps.cite(
            "sharp-crossings" if slotted else "sharp-drift",
            f"{crossings if slotted else drift} Together:",
            r"\mathbb{P}[Q \ge @] \le @",
            *(BUFFER, self.upper),
            source="Boole's inequality; Beneš 1963" if slotted else "Dynkin's formula; Rice 1944",
        )

    def derive_modes(self, steps: Derivation) -> None:
        steps.cite(
            "sharp-modes",
            "For one source whose work has finitely many values, the results also take a second pair of bounds. Each "
            "root of $K_z v = e^{z s} v$ with a positive real part makes $e^{z (S_t - b)} v$ a martingale. It is "
            "bounded up to the passage of $b$, and dies away if there is none. Let $F$ be a real sum of these, and let "
            "its mean after a step that passes lie between $m > 0$ and $M$, from any state and distance. Then:",
            r"\mathbb{E}[F_0]/M \le \mathbb{P}[Q \ge @] \le \mathbb{E}[F_0]/m",
            BUFFER,
            source="optional stopping",
        )

    def derive_inversion(self, steps: Derivation) -> None:
        words, *formulas = self.inverted_term
        steps.cite(
            "sharp-inversion",
            "So each term is an inverse transform of a product, whose cost does not depend on the counts. On a tilted "
            "line the trapezoid rule only adds copies of a function that is not negative. The level's noise bounds the "
            "frequencies that are left out, and a geometric series bounds the long windows.",
            rf"@ {words} \text{{, with }} @ \text{{ as above}}",
            *(self.term, *formulas, self.transform),
            source="Laplace's inversion; Poisson's summation formula",
        )
        if self.gaussian:
            self.gaussian.derive(steps)


@lru_cache(maxsize=32)
def statements_of(model: Model) -> Statements:
    first = model.classes[0].source
    slotted, is_customers = first._time != "continuous", first._time == "customers"
    unit = "customers" if is_customers else "slots" if slotted else "units of time"
    net = Notation("net_work", "S_t", rf"\text{{ is the net work of the last }} t \text{{ {unit}}}")
    power = Notation("power", "q", r"\ge 0 \text{ is chosen numerically}")
    weight = Notation(
        "weight", "W_t", r"= e^{\gamma @} \textstyle\prod v \text{, the martingale at the decay rate } \gamma", net
    )
    level = Notation("level", "B_t", r"\text{ is a Gaussian level just below } @ \text{, apart from the input}", BUFFER)
    if slotted:
        kernel = Notation("kernel", "K_z", r"\text{ is one source's reversed kernel, tilted by its work}")
        served = ("", ()) if is_customers else ("e^{-@ (z t + y)} ", (model.service,))
        words = rf"= {served[0]}\textstyle\prod_{{\text{{sources}}}} \pi @^t K_y v^{{-@}}"
        transform = Notation("window_transform", r"\Phi_t(z, y)", words, *served[1], kernel, power)
        event = r"@ < @, S_{t + 1} \ge B_{t + 1}"
        term = Notation("crossing", "n_t", rf"= \mathbb{{E}}[W_{{t + 1}}^{{-@}}; {event}]", power, net, level, weight)
        words = r"= (2 \pi i)^{-2} \int\int \Phi_t(z - @ \gamma, y - @ \gamma) @ / (y (y - z)) \, dz \, dy"
        noise = r"= \mathbb{E}[e^{-z @ - y (B_{t + 1} - @)}]", level, level
        inverted: tuple[Any, ...] = words, power, power, Notation("level_transform", r"\Gamma_t", *noise)
        total: tuple[Any, ...] = r"= \mathbb{E}[W_1^{-@}; S_1 \ge B_1] + \textstyle\sum_{t \ge 1} @", power, term
    else:
        steepness = Notation("steepness", r"\beta", r"> 0 \text{ is chosen numerically, and is infinite for fluid}")
        test = r"= @^{-@} \min(1, e^{(@ + @ \gamma)(@ - @)})", weight, power, steepness, power, net, level
        tested = Notation("test_function", "F_t", *test)
        words = (
            r"\text{ is the relative rate at which the mean of } @ \text{ grows at a fixed level, over } @ + @ \gamma"
        )
        speed = Notation("speed", "Y_t", words, tested, steepness, power)
        words = r"= (@ + @ \gamma) \, \mathbb{E}[@ \max(@ - B_t', 0); @ < @]"
        term = Notation("drift", "n_t", words, steepness, power, tested, speed, net, level)
        kernel = Notation("kernel", "G_z", r"\text{ is one source's reversed generator, tilted by its work}")
        words = r"= \mathbb{E}[e^{z @ + y @} \textstyle\prod v^{-@}] \text{, a product of terms } \pi e^{t @} g"
        transform = Notation("window_transform", r"\Phi_t(z, y)", words, net, speed, power, kernel)
        words = r"= (2 \pi i)^{-2} \int\int \Phi_t(z - @ \gamma, y) @ / (y^2 (1 - z/(@ + @ \gamma))) \, dz \, dy"
        noise = Notation("level_transform", r"\Gamma_t", r"= \mathbb{E}[e^{-z @ - y B_t'}]", level)
        inverted = words, power, noise, steepness, power
        total = r"= \mathbb{E}[F_0] + \int_0^\infty @ \, dt", term
    passages = Notation("passages", "N", *total)
    counted, factors = "@", [passages]
    if not slotted and any(isinstance(chain := c.source._process(), Chain) and chain.arrivals for c in model.classes):
        words = r"= (1 - @/h)(1 - \gamma/h)^{@} \text{ if only jumps of hazard at most } h \text{ pass, or else } 1"
        counted, factors = "(@ @)", [Notation("overshoot", "o", words, steepness, power), passages]
    is_gaussian = len(model.classes) == 1 and isinstance(first, OrnsteinUhlenbeck)
    return Statements(
        passages,
        Notation(
            "upper",
            "C",
            rf"= {counted}^{{1/(1 + @)}} / \min_t \mathbb{{P}}[@ \le @]",
            *factors,
            power,
            level,
            BUFFER,
        ),
        Notation("lower", "c", r"= \mathbb{P}[@ \ge @] \text{ for the } t \text{ that seems likeliest}", net, BUFFER),
        *(power, weight, level, term, inverted, transform),
        GaussianWindow(first, model.service) if is_gaussian else None,
    )
