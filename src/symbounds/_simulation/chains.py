"""Finite chains under the tilt, in slots and in continuous time."""

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat
from numpy.random import Generator

from symbounds._algebra.balls import Number
from symbounds._algebra.perron_balls import TopEigenpair
from symbounds._numerics.lumping import Edge, stationary_law
from symbounds._simulation.flow import Flow
from symbounds._simulation.laws import Array, Law


class TiltedEdges:
    """The reversed edges in order of their start, with their tilted probabilities or rates.

    The left eigenvector of the forward kernel is the stationary law times the reversed one's right
    eigenvector, so it is also the tilted law of the first state.
    """

    def __init__(self, forward: Sequence[Edge], laws: Sequence[Law], drifts: Sequence[Number], theta: float) -> None:
        self.size = size = max([len(drifts), *(edge.start + 1 for edge in forward)])
        order = sorted(range(len(forward)), key=lambda index: forward[index].end)
        edges, self._theta = [forward[index] for index in order], theta
        numbers = {law: number for number, law in enumerate(dict.fromkeys(laws))}
        self.laws, self.law_of = list(numbers), np.array([numbers[laws[index]] for index in order], int)
        transforms = [arb(law.log_mgf(theta)).exp() for law in self.laws]
        weights = [edge.weight * transforms[law] for edge, law in zip(edges, self.law_of, strict=True)]
        transposed = arb_mat(size, size)
        for edge, weight in zip(edges, weights, strict=True):
            transposed[edge.end, edge.start] += weight
            if drifts:
                transposed[edge.start, edge.start] -= edge.weight
        for state, drift in enumerate(drifts):
            transposed[state, state] += theta * arb(drift)
        top = TopEigenpair(transposed.mid())
        first = [entry / sum(top.guess) for entry in top.guess]
        self.cumulant = float(top.value if drifts else top.value.log())
        self.first = np.array([float(entry) for entry in first])
        self.log_v = np.array([float((f / p).log()) for f, p in zip(first, stationary_law(forward, size), strict=True)])
        self.starts, self.ends = (np.array([edge[side] for edge in edges], int) for side in (1, 0))
        scale = 1 if drifts else top.value
        tilted = np.array(
            [float(w * first[e.start] / first[e.end] / scale) for e, w in zip(edges, weights, strict=True)]
        )
        self.leaving = np.bincount(self.starts, tilted, size)
        self.chances = tilted / self.leaving[self.starts]
        self._ladder = self.chances.cumsum()
        self.spans = np.searchsorted(self.starts, np.arange(size + 1))
        self._before = np.append(0, self._ladder)[self.spans[:-1]]

    def pick(self, random: Generator, states: Array) -> Array:
        """An edge out of each state."""
        picked = np.searchsorted(self._ladder, self._before[states] + random.random(len(states)), side="right")
        return np.asarray(np.minimum(picked, self.spans[states + 1] - 1))

    def work(self, random: Generator, edges: Array) -> Array:
        if len(self.laws) == 1:
            return self.laws[0].draw(random, self._theta, len(edges))
        work, kinds = np.zeros(len(edges)), self.law_of[edges]
        for kind in np.flatnonzero(np.bincount(kinds)):
            own = np.flatnonzero(kinds == kind)
            work[own] = self.laws[kind].draw(random, self._theta, len(own))
        return work

    def totals(self, random: Generator, kind: int, numbers: Array) -> Array:
        return self.laws[kind].totals(random, self._theta, numbers)


class _Counted(Flow):
    """Each path holds the number of sources in each state."""

    def __init__(self, edges: TiltedEdges, count: int) -> None:
        self._edges, self._count = edges, count
        self.cumulant, self.width = count * edges.cumulant, edges.size

    def start(self, random: Generator, paths: int) -> None:
        self.state = [random.multinomial(self._count, self._edges.first, paths)]

    def log_eigenfunction(self, state: list[Array]) -> Array:
        return np.asarray(state[0] @ self._edges.log_v)


class ManySlotted(_Counted):
    def advance(self, random: Generator, time: Array, due: Array) -> Array:
        edges, (numbers,) = self._edges, self.state
        following, sending = np.zeros_like(numbers), np.zeros((len(edges.laws), len(numbers)), int)
        for state in range(edges.size):
            own = slice(edges.spans[state], edges.spans[state + 1])
            moved = random.multinomial(numbers[:, state], edges.chances[own])
            for end, kind, column in zip(edges.ends[own], edges.law_of[own], moved.T, strict=True):
                following[:, end] += column
                sending[kind] += column
        self.state = [following]
        return np.asarray(sum(edges.totals(random, kind, senders) for kind, senders in enumerate(sending)))


class FewSlotted(Flow):
    """Each path holds the state of each source, which is quicker where they are fewer than the edges."""

    def __init__(self, edges: TiltedEdges, count: int) -> None:
        self._edges, self._count = edges, count
        self.cumulant, self.width = count * edges.cumulant, max(count, edges.size)

    def start(self, random: Generator, paths: int) -> None:
        self.state = [random.choice(self._edges.size, (paths, self._count), p=self._edges.first)]

    def advance(self, random: Generator, time: Array, due: Array) -> Array:
        taken = self._edges.pick(random, self.state[0].ravel())
        self.state = [self._edges.ends[taken].reshape(-1, self._count)]
        return np.asarray(self._edges.work(random, taken).reshape(-1, self._count).sum(axis=1))

    def log_eigenfunction(self, state: list[Array]) -> Array:
        return np.asarray(self._edges.log_v[state[0]].sum(axis=1))


class Continuous(_Counted):
    def __init__(self, edges: TiltedEdges, count: int, drifts: Sequence[Number]) -> None:
        super().__init__(edges, count)
        self._drifts = np.array([float(drift) for drift in drifts])
        self._cumulative = np.triu(np.ones((edges.size, edges.size))) * edges.leaving[:, None]

    def start(self, random: Generator, paths: int) -> None:
        super().start(random, paths)
        self.state = [self.state[0].astype(float)]

    def rate(self) -> Array:
        return np.asarray(self.state[0] @ self._drifts)

    def wait(self, random: Generator, room: Array, net: Array) -> Array:
        return np.asarray(random.standard_exponential(len(room)) / (self.state[0] @ self._edges.leaving))

    def advance(self, random: Generator, time: Array, due: Array) -> Array:
        (numbers,), paths, work = self.state, np.flatnonzero(due), np.zeros(len(due))
        ladders = np.compress(due, numbers, axis=0) @ self._cumulative
        states = (ladders > (ladders[:, -1] * random.random(len(paths)))[:, None]).argmax(axis=1)
        taken = self._edges.pick(random, states)
        numbers[paths, states] -= 1
        numbers[paths, self._edges.ends[taken]] += 1
        work[paths] = self._edges.work(random, taken)
        return work
