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
    """The logarithm of each path's likelihood ratio. With no tilt given, the queue is bounded and one is sought."""
    with np.errstate(all="ignore"):
        if theta is None:
            return _sampled(layout, buffer, _tilt_that_reaches(layout, buffer, random), samples, random, bounded=True)
        return _sampled(layout, buffer, theta, samples, random, bounded=False)


def _sampled(layout: Layout, buffer: float, theta: float, samples: int, random: Generator, *, bounded: bool) -> Array:
    flows, service = tilted_flows(layout, theta)
    width = sum(flow.width for flow in flows)
    if not flows:
        return np.full(samples, -np.inf)
    batch = max(min(_PATHS_AT_ONCE, _NUMBERS_AT_ONCE // width), 1)
    sizes = [min(batch, samples - done) for done in range(0, samples, batch)]
    patience = 16 + 4 * width if bounded else np.inf
    return np.concatenate([_run(flows, service, buffer, theta, size, patience, random) for size in sizes])


def _run(
    flows: Sequence[Flow], service: float, buffer: float, theta: float, paths: int, patience: float, random: Generator
) -> Array:
    """A path outlives n > patience events with the chance (patience/n)³, and then counts for that much more."""
    for flow in flows:
        flow.start(random, paths)
    cumulant = sum(flow.cumulant for flow in flows) - theta * service
    level, clock = np.zeros(paths), np.zeros(paths)
    lives, found = patience / np.cbrt(1 - random.random(paths)), []
    for events in range(1, MOST_EVENTS):
        room, net = buffer - level, sum((flow.rate() for flow in flows), np.full(len(level), -service))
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
            logs = cumulant * clock[reached] - theta * level[reached] + 3 * np.log(max(events / patience, 1))
            found.append(logs - sum(flow.log_eigenfunction(reached) for flow in flows))
        if not (running := ~(reached | is_stuck) & (lives >= events + 1)).all():
            if not running.any():
                return np.concatenate([*found, np.full(paths - sum(map(len, found)), -np.inf)])
            level, clock, lives = level[running], clock[running], lives[running]
            for flow in flows:
                flow.keep(running)
        if events == _FIRST_LOOK < patience and not found and np.abs(level).max() * MOST_EVENTS < buffer * events:
            break
    raise NotAvailableError(
        f"a path needs over {MOST_EVENTS} events to reach this buffer, which is too many to simulate: use tail_bound"
    )


def _tilt_that_reaches(layout: Layout, buffer: float, random: Generator) -> float:
    """About the least tilt under which the buffer is often reached. More would hide the likeliest ways there."""

    def reaches(theta: float) -> bool:
        logs = _sampled(layout, buffer, theta, _PILOT_PATHS, random, bounded=True)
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
