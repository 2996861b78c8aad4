"""The steps behind the bound for general Markov sources and their mixes."""

import sympy as sp

from symbounds._algebra.derivation import Derivation
from symbounds._algebra.perron import MOST_WRITTEN_STATES
from symbounds._algebra.rewrite import substitute
from symbounds._algebra.symbols import Part, inputs
from symbounds._catalogue.bounds import BUFFER, THETA
from symbounds._theory import limits
from symbounds._theory.base import DUFFIELD
from symbounds._theory.chain_spectrum import ChainSpectrum
from symbounds._theory.superposition import Superposition

_BOUNDS = ("prefactor", "published_prefactor", "tail_bound", "log_tail_bound", "mean_bound")
_MOST_SYMBOLS_EXPANDED = 6


def derive_superposition(theory: Superposition, steps: Derivation) -> None:
    for index, (spectrum, member) in enumerate(zip(theory.spectra, theory.model.classes, strict=True), 1):
        label = f"Class {index}: {member.name or member.source.kind}" if theory.is_mix else "One source"
        steps.section(label)
        spectrum.derive(steps)
    _decay_rate(theory, steps)
    if theory.is_steady:
        return
    _bounds(theory, steps)
    if theory.is_mix:
        _class_sum(theory, steps)
    if _is_small(theory) and len(inputs(theory.cgf)) <= _MOST_SYMBOLS_EXPANDED:
        limits.heavy_traffic_steps(steps, theory.load, theory.service, {theory.rate: 1})


def _is_small(theory: Superposition) -> bool:
    """Whether a numerical check, which finds the decay rate at each of many points, is quick."""
    return all(not isinstance(s, ChainSpectrum) or s.size <= MOST_WRITTEN_STATES for s in theory.spectra)


def _decay_rate(theory: Superposition, steps: Derivation) -> None:
    steps.section("The decay rate")
    net = (
        sp.Add(*(count * cumulant for count, cumulant in zip(theory.counts, theory.cumulants, strict=True)))
        - theory.service * THETA
    )
    sentence = "Independent sources add their cumulants, and multiply their eigenvectors."
    steps.equal("cumulant", sentence, theory.cgf, net, source=f"{DUFFIELD}, (4.4)")
    steps.equal(
        "bandwidth",
        "The effective bandwidth is the service at which the cumulant vanishes.",
        THETA * (theory.bandwidth - theory.service),
        theory.cgf,
    )
    steps.cite(
        "stability",
        "The cumulant is convex, and starts downwards when the queue is stable.",
        "@ < 1",
        theory.load,
        source=f"{DUFFIELD}, Lemma 2",
    )
    if theory.is_steady:
        return
    if theory.characteristic:
        polynomial = sp.Add(
            *(multiple * theory.rate**power for power, multiple in enumerate(theory.characteristic) if power)
        )
        steps.equal(
            "closed-form",
            "Here the characteristic equation has a closed solution.",
            polynomial,
            -theory.characteristic[0],
        )
        steps.less(
            "below-root",
            "It is the root of the top eigenvalue: just below it, the cumulant is negative.",
            theory.cgf.at(theory.rate * (1 - sp.Rational(1, 10**50))),
            0,
        )
    sentence = "Its positive root is the true decay rate of the tail, so no exponential bound decays faster."
    statement = r"\lim_{b \to \infty} b^{-1} \log \mathbb{P}[Q \ge b] = -@"
    steps.cite("decay-rate", sentence, statement, theory.rate, source=f"{DUFFIELD}, Theorems 1 to 3")


def _bounds(theory: Superposition, steps: Derivation) -> None:
    steps.section("The bounds", _BOUNDS)
    sentence = (
        "The queue first passes $b$ in a joint state that can send more than $s$. For $0 "
        "\\le \\theta \\le \\hat\\gamma$, over those states:"
    )
    statement = r"\mathbb{P}[Q \ge b] \le e^{-\theta b} \max \textstyle\prod 1/v"
    steps.cite("doob", sentence, statement, source=f"Doob's maximal inequality; {DUFFIELD}, Theorem 3")
    if theory.has_prefactor == sp.false:
        sentence = "A rate here can fall without limit while the queue still grows, so that maximum is infinite."
        steps.cite("no-prefactor", sentence, r"\varphi = \infty", source=f"{DUFFIELD}, (3.2)")
    else:
        sentence = (
            "Adding $\\eta \\ge 0$ times the excess of their total peak can only raise "
            "the sum of $-\\log v$, and lets each source be "
            "maximised alone. The best $\\eta$ is 0 or a corner. A single source needs no such device."
        )
        steps.cite(
            "prefactor", sentence, r"\max \textstyle\prod 1/v \le @", theory.prefactor, source="Lagrangian duality"
        )
    sentence = "The bound on the tail is the least of those at hand."
    steps.equal("tail-bound", sentence, theory.tail, sp.exp(theory.log_tail))
    steps.cite(
        "mean-bound",
        "The mean is the integral of the tail.",
        r"\mathbb{E}[Q] \le @",
        theory.mean,
        source="Tonelli's theorem",
    )
    if theory.published is not None and _is_small(theory):
        sentence = "These sources send one of two amounts, so the multi-state on-off form applies. It is never tighter."
        steps.at_most("on-off-form", sentence, theory.prefactor, theory.published, source=f"{DUFFIELD}, (4.6)")


def _class_sum(theory: Superposition, steps: Derivation) -> None:
    rate, classes = theory.rate, len(theory.groups)
    steps.section("The bound by classes", ("class_sum_bound", *_BOUNDS[2:]))
    sentence = (
        "Serve each class at its effective bandwidth. The shares use up the "
        "service, so the queue is at most the sum of theirs."
    )
    steps.equal(
        "shares",
        sentence,
        sp.Add(*(share.at(rate) for share in theory.shares)),
        theory.service,
        source=f"{DUFFIELD}, 4.6, mended",
    )
    factors = (1 + THETA * sp.exp(cost) / (rate - THETA) for cost in theory.class_costs)
    chernoff = Part("chernoff", "C", sp.exp(-THETA * BUFFER) * sp.Mul(*factors), [THETA])
    sentence = "Each of those queues has its own bound, and they are independent. For $\\theta < \\hat\\gamma$:"
    steps.cite(
        "chernoff",
        sentence,
        r"\mathbb{P}[Q \ge b] \le @",
        chernoff,
        source=f"Chernoff's inequality; {DUFFIELD}, 4.6, mended",
    )
    sentence = (
        f"With $I = {classes}$ classes, take $\\theta = \\hat\\gamma - I/b$ where that is positive, and 0 otherwise."
    )
    steps.equal(
        "class-sum-bound",
        sentence,
        chernoff.at(rate - classes / BUFFER),
        substitute(theory.class_sum.body, {theory.excess: rate * BUFFER / classes - 1}),
    )
