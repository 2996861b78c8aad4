"""Siegmund's importance sampling of the supremum of the net input.

Under the law tilted by the decay rate every path reaches the buffer. Its likelihood ratio at that
moment has the tail as its mean. That holds at any tilt, so a wrong decay rate could only add noise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from symbounds._errors import NotAvailableError
from symbounds._model.layout import Layout
from symbounds._simulation.flow import Flow
from symbounds._simulation.flows import tilted_flows
from symbounds._simulation.laws import Array

MOST_EVENTS = 1_000_000
_FIRST_LOOK = 1_000
_NUMBERS_AT_ONCE = 1_000_000
_PATHS_AT_ONCE = 20_000
# Sums of tenths fall short of the whole number that they add up to.
_ROUNDING = 1e-10
_PILOT_PATHS, _PILOT_HITS = 300, 0.2
_TILT_DOUBLINGS, _TILT_BISECTIONS = 14, 4


def log_weights(layout: Layout, buffer: float, theta: float | None, samples: int, random: Generator) -> Array:
    """The logarithm of each path's likelihood ratio. With no tilt given, the queue is bounded and one is sought.

    Paths may then never reach the buffer. One outlives n events with the chance (patience/n)³, and
    counts for that much more if it does, which keeps the estimate unbiased.
    """
    with np.errstate(all="ignore"):
        tilt = _tilt_that_reaches(layout, buffer, random) if theta is None else theta
        flows, service = tilted_flows(layout, tilt)
        batch = max(min(_PATHS_AT_ONCE, _NUMBERS_AT_ONCE // max(sum(flow.width for flow in flows), 1)), 1)
        patience = _patience(flows) if theta is None else np.inf
        sizes = (min(batch, samples - done) for done in range(0, samples, batch))
        lives = (patience / np.cbrt(1 - random.random(size)) for size in sizes)
        return np.concatenate([_run(flows, service, buffer, tilt, own, patience, random) for own in lives])


def _patience(flows: Sequence[Flow]) -> float:
    """A bounded queue reaches its peak within about one round of its states and sources."""
    return 16 + 4 * sum(flow.width for flow in flows)


def _run(
    flows: Sequence[Flow], service: float, buffer: float, theta: float, lives: Array, patience: float, random: Generator
) -> Array:
    paths, found, ends = len(lives), [], []
    for flow in flows:
        flow.start(random, paths)
    cumulant = sum(flow.cumulant for flow in flows) - theta * service
    level, clock = np.zeros(paths), np.zeros(paths)
    for events in range(1, MOST_EVENTS):
        room, net = buffer - level, np.full(len(level), -service) + sum(flow.rate() for flow in flows)
        waits = [flow.wait(random, room, net) for flow in flows]
        time = np.where(net > 0, room / net, np.inf)
        for wait in waits:
            time = np.minimum(time, wait)
        is_stuck = ~np.isfinite(time)
        time[is_stuck] = 0
        level += net * time
        clock += time
        for flow, wait in zip(flows, waits, strict=True):
            level += flow.advance(random, time, time == wait)
        reached = level >= buffer * (1 - _ROUNDING)
        if reached.any():
            found.append(cumulant * clock[reached] - theta * level[reached] + 3 * np.log(max(events / patience, 1)))
            ends.append([flow.state_of(reached) for flow in flows])
        if not (running := ~(reached | is_stuck) & (lives >= events + 1)).all():
            if not running.any():
                return _weights(flows, found, ends, paths)
            level, clock, lives = level[running], clock[running], lives[running]
            for flow in flows:
                flow.state = flow.state_of(running)
        is_first_look = events == _FIRST_LOOK and np.isinf(lives[0]) and not found
        if is_first_look and np.abs(level).max() * MOST_EVENTS < buffer * events:
            break
    raise NotAvailableError(
        f"a path needs over {MOST_EVENTS} events to reach this buffer, which is too many to simulate: use tail_bound"
    )


def _weights(flows: Sequence[Flow], found: list[Array], ends: list[list[list[Array]]], paths: int) -> Array:
    """Divide by the eigenfunctions, all at once, since those of general periods are costly."""
    logs = np.concatenate([np.zeros(0), *found])
    for flow, states in zip(flows, zip(*ends, strict=True), strict=False):
        logs -= flow.log_eigenfunction([np.concatenate(arrays) for arrays in zip(*states, strict=True)])
    return np.append(logs, np.full(paths - len(logs), -np.inf))


def _tilt_that_reaches(layout: Layout, buffer: float, random: Generator) -> float:
    """About the least tilt under which the buffer is often reached. More would hide the likeliest ways there."""

    def reaches(theta: float) -> bool:
        flows, service = tilted_flows(layout, theta)
        logs = _run(flows, service, buffer, theta, np.full(_PILOT_PATHS, _patience(flows)), np.inf, random)
        return bool(np.isfinite(logs).mean() >= _PILOT_HITS)

    ladder = (2.0 ** (doublings - 6) / buffer for doublings in range(_TILT_DOUBLINGS))
    high = 0.0 if reaches(0) else next(filter(reaches, ladder), 0.0)
    while high and reaches(high / 2) and high * buffer > 1e-30:
        high /= 2
    low = high / 2
    for _ in range(_TILT_BISECTIONS if high else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high
