"""The steps behind the bounds from both sides that hold for every chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symbounds._algebra.derivation import Derivation
from symbounds._algebra.domain import Range
from symbounds._algebra.symbols import Expr, Part, Variable
from symbounds._theory import two_state
from symbounds._theory.base import DUFFIELD
from symbounds._theory.two_sided import PAPER
from symbounds._theory.two_sided.coefficients import Coefficients

if TYPE_CHECKING:
    from symbounds._theory.two_sided.slotted import SlottedBounds

COEFFICIENTS = ("upper_prefactor", "lower_prefactor", "tail_lower_bound", "cheap_prefactor", "duffield_prefactor")
TRANSIENT = ("transient_bound", "transient_lower_bound")
BOUNDS = ("prefactor", "tail_bound", "log_tail_bound", "mean_bound")


def derive_slotted(theory: SlottedBounds, steps: Derivation) -> None:
    if theory.main.is_steady:
        return
    steps.section("Bounds from both sides, for one source", (*COEFFICIENTS, *TRANSIENT, *BOUNDS))
    corollary(steps, theory.coefficients, "A slot's step $\\xi$ is its work less $s$. ")
    if theory.coefficients.upper_formula is not None:
        sentence = "For one source this takes the place of the prefactor above."
        steps.cite("least-prefactor", sentence, r"\varphi = d", source=f"{PAPER}, (34) to (36)")
    elif (formula := theory.coefficients.by_state) is not None:
        sentence = (
            "For one source the prefactor is this bound on $d$, which takes each state at its own highest hazard."
        )
        steps.cite(
            "least-prefactor", sentence, r"d \le @", Part("by_state", r"\varphi", formula), source=f"{PAPER}, (34)"
        )
    transient(steps)
    comparison(steps)


def corollary(steps: Derivation, coefficients: Coefficients, opening: str = "") -> None:
    sentence = (
        f"{opening}For the step of state $k$ write $N_k(x) = \\mathbb{{P}}[\\xi > x]$ and "
        "$D_k(x) = \\mathbb{E}[e^{\\hat\\gamma (\\xi - x)}; \\xi > x]$. Let $l$ be the left eigenvector of the "
        "tilted forward chain "
        "at the decay rate, with sum 1. Take the infimum $c$ and the supremum $d$ of "
        "$\\sum_k P_{kj} \\pi_k N_k(x) / \\sum_k P_{kj} l_k D_k(x)$ over $x > 0$ and the next state $j$. Induction "
        "on the steps gives:"
    )
    statement = r"@ e^{-\hat\gamma b} \le \mathbb{P}[Q \ge b] \le @ e^{-\hat\gamma b}"
    steps.cite(
        "both-sides", sentence, statement, coefficients.lower, coefficients.upper, source=f"{PAPER}, Corollary 2.1"
    )


def transient(steps: Derivation) -> None:
    steps.section("From a given start", TRANSIENT)
    sentence = (
        "Let the first state have the law $\\mu$, and take the extremes over the law at every step in place of "
        "$\\pi$. Move them "
        "outwards to $A$ and $B$ until $A l_k \\le \\mu_k \\mathbb{P}[Q_0 \\ge x] e^{\\hat\\gamma x} \\le B l_k$ "
        "for all $k$ and $x > 0$. At every step $n$:"
    )
    statement = r"A e^{-\hat\gamma b} \le \mathbb{P}[Q_n \ge b] \le B e^{-\hat\gamma b}"
    steps.cite("from-a-start", sentence, statement, source=f"{PAPER}, Propositions 2.1 and 2.2, mended")


def _positive(**labels: str) -> tuple[list[Variable], list[Range]]:
    variables = [Variable(name, tex) for name, tex in labels.items()]
    return variables, list(map(Range, variables))


def comparison(steps: Derivation) -> None:
    """The question that the paper leaves open."""
    steps.section("The cheap bound is Duffield's", ("cheap_prefactor", "duffield_prefactor"))
    (chance, tilt, law, other, entry), given = _positive(
        P_kj="P_{kj}", Phi_k=r"\Phi_k", pi_k=r"\pi_k", pi_j=r"\pi_j", v_k="v_k"
    )
    left = Part("left_k", "l_k", law * entry)
    backward = Part("reversed_jk", r"\tilde P_{jk}", law * chance / other)
    sentence = (
        "Take any finite chain, with transforms $\\Phi_k$, and let $v$ be Duffield's eigenvector of its reversal. "
        "Put $l_k = \\pi_k v_k$. "
        "Each term of the left eigenvector equation for $l$ in state $j$ is $\\pi_j$ times that of his equation for "
        "$v$."
    )
    steps.equal("left-from-reversed", sentence, left * tilt * chance, other * backward * tilt * entry, given=given)
    sentence = (
        "So $l$ is a positive left eigenvector, and its sum is the mean of $v$, which is 1. There is only one such "
        "vector."
    )
    steps.cite("left-is-unique", sentence, r"l = \pi v", source="the Perron-Frobenius theorem")
    sentence = (
        "Hence (36) and Duffield's prefactor are maxima of the same numbers, for any finite chain, and (31) exceeds "
        "neither."
    )
    steps.equal(
        "cheap-is-duffield",
        sentence,
        law / left,
        1 / entry,
        given=given,
        source=f"{PAPER}, (36); {DUFFIELD}, Theorem 3",
    )


def two_state_vectors(forward: sp.ImmutableMatrix, tilts: list[Expr]) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """π/l, then 1/v for the reversed chain and 1/r for the forward one, each from its own eigenvector equation."""
    law, tilting = two_state.stationary(forward), sp.diag(*tilts)
    kernel = sp.ImmutableMatrix(tilting * forward)
    top = Part("top", r"\Lambda", two_state.eigenvalues(kernel)[0])

    def reciprocals(matrix: sp.ImmutableMatrix, name: str) -> list[Expr]:
        ratio = Part(f"{name}_ratio", name, two_state.eigenvector_ratio(matrix, top))
        return [law[0] + law[1] * ratio, (law[0] + law[1] * ratio) / ratio]

    left = Part("left_ratio", "l", two_state.eigenvector_ratio(kernel.T, top))
    backward = sp.ImmutableMatrix(two_state.time_reversed(forward, law) * tilting)
    return [law[0] * (1 + left), law[1] * (1 + left) / left], reciprocals(backward, "v"), reciprocals(kernel, "r")
