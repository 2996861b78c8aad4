"""Estimate a tail by importance sampling, as a witness that shares no formula with the bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import mpmath
import numpy as np

from symbounds._errors import InputError, NotAvailableError, PrecisionError
from symbounds._model.evaluation import Evaluation
from symbounds._model.queue import Queue
from symbounds._numerics.settings import STRICT_PROBABILITY, read_setting
from symbounds._simulation.laws import Array
from symbounds._simulation.sampler import log_weights
from symbounds._sources.parameters import POSITIVE, WHOLE, Rule

_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 10**8
_SAMPLES = Rule(
    f"a whole number from {_FEWEST_SAMPLES} to {_MOST_SAMPLES}",
    lambda value: WHOLE.holds(value) & (value >= _FEWEST_SAMPLES) & (value <= _MOST_SAMPLES),
)
_FEWEST_EFFECTIVE = 100


@dataclass(frozen=True)
class Simulation:
    """An estimate of P[Q >= buffer], and an interval that holds it with about the chance `confidence`.

    `effective_samples` is the number of equal weights that would be worth as much as those drawn.
    """

    estimate: mpmath.mpf
    low: mpmath.mpf
    high: mpmath.mpf
    standard_error: mpmath.mpf
    confidence: float
    samples: int
    effective_samples: int
    seed: int

    @property
    def reliable(self) -> bool:
        """False where so few paths carry the estimate that the interval may be too narrow."""
        return not 0 < self.effective_samples < min(_FEWEST_EFFECTIVE, self.samples // 10)


def simulate(
    queue: Queue, /, *, samples: Any = 10_000, seed: Any = 0, confidence: Any = 0.95, **values: Any
) -> Simulation:
    """Estimate the tail at `buffer`. The same seed gives the same estimate."""
    return simulation_of(queue, values, samples, seed, confidence)


def simulation_of(queue: Queue, values: dict[str, Any], samples: Any, seed: Any, confidence: Any) -> Simulation:
    paths, start = int(read_setting("samples", _SAMPLES, samples)), int(read_setting("seed", WHOLE, seed))
    evaluation = Evaluation(queue._layout, values)
    rate = float(evaluation.enclose("decay_rate", 17))
    if "buffer" not in evaluation.arguments:
        raise InputError("buffer has no value: give buffer=...")
    buffer = float(read_setting("buffer", POSITIVE, evaluation.arguments["buffer"]))
    if not 1e-300 < buffer < 1e300:
        raise NotAvailableError("simulation works in doubles, so the buffer must lie between 1e-300 and 1e300")
    chance = float(read_setting("confidence", STRICT_PROBABILITY, confidence))
    logs = log_weights(
        evaluation.layout, buffer, rate if rate < math.inf else None, paths, np.random.default_rng(start)
    )
    return _summary(logs, chance, start)


def _summary(logs: Array, confidence: float, seed: int) -> Simulation:
    samples, top = len(logs), float(logs.max())
    # A kind of path that is this likely can be missing from the sample altogether.
    unseen = -math.log(max(1 - confidence, 1e-16)) / samples
    if top == -math.inf:
        zero = mpmath.mpf(0)
        return Simulation(zero, zero, mpmath.mpf(unseen), zero, confidence, samples, 0, seed)
    if not math.isfinite(top):
        raise PrecisionError("the likelihood ratios of this model do not fit in doubles, so it cannot be simulated")
    weights = np.exp(logs - top)
    mean, error = float(weights.mean()), float(weights.std(ddof=1)) / math.sqrt(samples)
    reach = max(-NormalDist().inv_cdf(max(1 - confidence, 1e-16) / 2) * error, unseen * mean)
    estimate, low, high, spread = (mpmath.exp(top) * x for x in (mean, max(mean - reach, 0), mean + reach, error))
    effective = round(float(weights.sum() ** 2 / (weights**2).sum()))
    return Simulation(estimate, low, min(high, mpmath.mpf(1)), spread, confidence, samples, effective, seed)
