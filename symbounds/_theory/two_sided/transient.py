"""Bounds at every step after a given start (Propositions 2.1 and 2.2).

Their induction starts from P[X_0 >= x]·μ_k against b·exp(-θx)·l_k in each state k, which is more
than (17) and (25) ask. The coefficient is moved outwards until that holds.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symbounds._algebra.solving import factored
from symbounds._algebra.symbols import Expr, Part, Truth, greatest, inputs, least
from symbounds._errors import InputError
from symbounds._markov.perron import MOST_WRITTEN_STATES
from symbounds._sources.distributions.base import Distribution
from symbounds._sources.distributions.finite import Constant
from symbounds._sources.distributions.gamma import Exponential
from symbounds._sources.distributions.reading import read_distribution
from symbounds._sources.parameters import BUFFER, NOT_NEGATIVE, PROBABILITY, show
from symbounds._theory.base import LIU, Offer, Theory
from symbounds._theory.bounds import exponential
from symbounds._theory.results import Guard, Requirement, Result
from symbounds._theory.two_sided.coefficients import Coefficients, ratio_witness
from symbounds._theory.two_sided.searched import Searched
from symbounds._theory.two_sided.spot_checks import SpotSteps, sample_buffers
from symbounds._theory.two_sided.walk import Walk
from symbounds._theory.two_sided.witnesses import StartRatio

TRANSIENT = ("transient_bound", "transient_lower_bound")

_ZERO, _ONE = sp.S.Zero, sp.S.One


def initial_law(walk: Walk, given: Any, size: int) -> list[Expr]:
    """The law of the first state, on the states that recur. `size` counts the transient ones too."""
    if given is None:
        return list(walk.spectrum.law)
    if not isinstance(given, sp.Tuple):
        if not (given.is_Integer and 0 <= given < size):
            raise InputError(
                f"initial_state must be a state from 0 to {size - 1} or a list of probabilities, but is {show(given)}"
            )
        given = [sp.Integer(int(state == given)) for state in range(size)]
    if len(given) != size:
        raise InputError(f"initial_state has {len(given)} entries, but the chain has {size} states")
    for weight in given:
        PROBABILITY.check("an entry of initial_state", weight)
    if (total := factored(sp.Add(*given))) != 1:
        raise InputError(f"the probabilities of initial_state sum to {show(total)}, not 1")
    states = walk.spectrum.chain.states
    if any(weight != 0 for state, weight in enumerate(given) if state not in states):
        raise InputError("initial_state is a state that the chain leaves for good: start in one that recurs")
    return [given[state] for state in states]


def _initial_queue(options: Mapping[str, Any]) -> Distribution:
    if "initial_queue" not in options:
        raise InputError("initial_queue has no value: give initial_queue=...")
    queue = read_distribution(options["initial_queue"])
    if inputs(queue):
        raise InputError("initial_queue must hold numbers, not symbols")
    if queue.lowest == -sp.oo:
        raise InputError(f"initial_queue cannot be negative, but {queue} can")
    NOT_NEGATIVE.check("initial_queue", queue.lowest)
    return queue


def highest_start(queue: Distribution, rate: Expr) -> tuple[Expr, Truth]:
    """A bound on P[X >= x]·exp(rate·x) over x > 0, and where it holds. Chernoff's is the last resort."""
    if atoms := queue.atoms_and_weights:
        peaks = (sp.Add(*(p for y, p in atoms if y >= x)) * sp.exp(rate * x) for x, _ in atoms if x > 0)
        return greatest(_ZERO, *peaks), sp.true
    if queue.branches:
        return _ONE, rate <= queue.abscissa
    if queue.geometric_chance is not None:
        return sp.exp(rate), rate <= queue.abscissa
    return (sp.oo, sp.false) if queue.is_heavy_tailed else (queue.mgf(rate), rate < queue.abscissa)


def lowest_start(queue: Distribution, rate: Expr) -> Expr:
    """A bound on P[X >= x]·exp(rate·x) from below: the part of the law whose hazard never exceeds the rate."""
    if mixture := queue.branches:
        parts = [(p, speed) for speed, p in mixture]
    elif queue.geometric_chance is not None or (queue.gamma_shape is not None and queue.is_log_concave):
        parts = [(_ONE, queue.abscissa)]
    elif queue.phases:
        parts = [(sp.Add(*queue.phases[0]), greatest(*(-sp.Add(*row) for row in queue.phases[1])))]
    else:
        parts = []
    return sp.Add(*(sp.Piecewise((weight, hazard <= rate), (0, True)) for weight, hazard in parts))


def transient_offers(coefficients: Coefficients, guards: tuple[Guard, ...], size: int) -> dict[str, Offer]:
    walk, rate = coefficients.walk, coefficients.rate

    def started(options: Mapping[str, Any], sign: int) -> tuple[Distribution, Expr, Expr]:
        """The initial queue, the paper's coefficient, and the extreme of μ/l."""
        queue, law = _initial_queue(options), initial_law(walk, options.get("initial_state"), size)
        spectrum, stationary = walk.spectrum, coefficients.upper if sign > 0 else coefficients.lower
        ratios = (mu / p * sp.exp(-u) for mu, p, u in zip(law, spectrum.law, walk.log_vector, strict=True))
        mismatch = (greatest if sign > 0 else least)(*ratios)
        if sign < 0 and _ZERO in law:
            raise InputError("the lower bound needs a start that gives every state some probability")
        return queue, stationary if law == spectrum.law else Searched(walk, sign, law), mismatch

    def upper(options: Mapping[str, Any]) -> Result:
        queue, coefficient, mismatch = started(options, 1)
        height, holds = highest_start(queue, rate)
        factor = Part("transient_prefactor", "B", greatest(coefficient, height * mismatch))
        reason = (
            "the initial queue's tail falls more slowly than exp(-{} * buffer), so no such bound holds at the start"
        )
        bound = Part("transient_bound", "T_n", least(_ONE, exponential(factor, rate).tail))
        return Result(
            bound.name,
            bound,
            (*guards, Requirement(holds, reason, (rate,), is_hypothesis=True)),
            f"{LIU}, Proposition 2.1",
        )

    def lower(options: Mapping[str, Any]) -> Result:
        queue, coefficient, mismatch = started(options, -1)
        height = Part("initial_height", "h", lowest_start(queue, rate))
        factor = Part("transient_lower_prefactor", "A", least(coefficient, height * mismatch))
        reason = (
            "the lower bound needs an initial queue that is shown to fall no faster than exp(-{} * buffer), such as "
            "an exponential one of at most that rate"
        )
        bound = Part("transient_lower_bound", "t_n", exponential(factor, rate).tail)
        return Result(
            bound.name,
            bound,
            (*guards, Requirement(height > 0, reason, (rate,), is_hypothesis=True)),
            f"{LIU}, Proposition 2.2",
        )

    return {"transient_bound": upper, "transient_lower_bound": lower}


def sample_starts(found: Coefficients, size: int) -> dict[str, tuple[int, dict[str, Any]]]:
    """For each step, the sign of its bound and the start that it tries."""
    walk = found.walk
    states = walk.spectrum.chain.states
    slow: dict[str, Any] = {"initial_queue": Exponential(sp.Rational(1, 1000))}
    starts = {"start-above": (1, {"initial_queue": Constant(_ONE)}), "start-below": (-1, slow)}
    # A start other than π needs a search at each of many steps.
    if 1 < len(states) <= MOST_WRITTEN_STATES and walk.has_quick_tails:
        slow["initial_state"] = sp.Tuple(*(sp.Rational(int(state in states), len(states)) for state in range(size)))
        starts["start-in-a-state"] = 1, {"initial_queue": Constant(_ZERO), "initial_state": sp.Integer(states[-1])}
    return starts


def derive_transient(
    spot: SpotSteps, found: Coefficients, theory: Theory, size: int, *, samples_lower: bool = True
) -> None:
    steps, walk, spot = spot.derivation, found.walk, replace(spot, points=1)
    steps.section("From a given start", TRANSIENT)
    sentence = (
        "Let the first state have the law $\\pi^{(0)}$. Suppose that $A \\le R_j(x) \\le B$ with the law at every "
        "step in place of $\\pi$, and that $A l_k \\le \\pi^{(0)}_k \\mathbb{P}[Q_0 \\ge x] e^{\\hat\\gamma x} "
        "\\le B l_k$ for all $k$ and $x > 0$. Then at every step $n$:"
    )
    statement = r"A e^{-\hat\gamma b} \le \mathbb{P}[Q_n \ge b] \le B e^{-\hat\gamma b}"
    steps.cite("from-a-start", sentence, statement, source=f"{LIU}, Propositions 2.1 and 2.2, mended")
    for name, (sign, start) in sample_starts(found, size).items():
        law = initial_law(walk, start.get("initial_state"), size)
        ratio = ratio_witness(walk, sign, law if "initial_state" in start else ())
        height, decay = StartRatio(walk, sign, law, start["initial_queue"]), sp.exp(-walk.rate * BUFFER)
        words = f" and the law {list(law)} of the state" * ("initial_state" in start)
        sentence = f"The bound from {'above' if sign > 0 else 'below'} meets both, here for the queue "
        sentence += f"{start['initial_queue']}{words} at the start."
        if sign > 0:
            sides = least(_ONE, greatest(ratio, height) * decay), theory.known("transient_bound", **start).value
        else:
            allowed = least(ratio, height) if samples_lower else height
            sides = theory.known("transient_lower_bound", **start).value, allowed * decay
        spot.claim(name, sentence, sides[0], "<=", sides[1], sample_buffers(walk.rate))
