"""What the sampler needs of one class of sources."""

import numpy as np
from numpy.random import Generator

from symbounds._simulation.laws import Array


class Flow:
    """A class of sources, backward in time and tilted by θ, along many paths at once.

    With A its input and v its eigenfunction, of stationary mean 1, the tilted law has the density
    v(state)·exp(θA - cumulant·time) against the true one.
    """

    cumulant: float
    #: The numbers that each path holds.
    width = 1
    #: Arrays with a row for each path that is still running.
    state: list[Array]

    def start(self, random: Generator, paths: int) -> None:
        raise NotImplementedError

    def rate(self) -> Array | float:
        """The rate of fluid now."""
        return 0.0

    def wait(self, random: Generator, room: Array, net: Array) -> Array | float:
        """The time to the next event, where the input is `room` below the buffer and moves at the rate `net`."""
        return 1.0

    def advance(self, random: Generator, time: Array, due: Array) -> Array | float:
        """Let that time pass, with an event on the paths `due`. Gives the work beyond what `rate` accounts for."""
        raise NotImplementedError

    def log_eigenfunction(self, state: list[Array]) -> Array:
        raise NotImplementedError

    def state_of(self, paths: Array) -> list[Array]:
        return [np.compress(paths, array, axis=0) for array in self.state]
