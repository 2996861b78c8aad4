"""What a result is: its name, its formula, and the guards that stand before the formula."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from symbounds._algebra.symbols import Expr, Symbol, Truth, Variable, inputs
from symbounds._errors import NotAvailableError, SymboundsError, UnstableQueueError
from symbounds._sources.parameters import POSITIVE, Parameter

THETA, BUFFER = Variable("theta"), Variable("b")

ARGUMENTS = {
    argument.name: argument
    for argument in (
        Parameter("buffer", "queue level whose tail is wanted", BUFFER, POSITIVE),
        Parameter("theta", "tilt; the decay rate unless given", THETA),
    )
}


@dataclass(frozen=True)
class Entry:
    meaning: str
    arguments: tuple[str, ...] = ()
    nature: Literal["value", "bound", "exact", "approximation"] = "value"


#: Every result, in the order in which results are shown.
CATALOGUE = {
    "load": Entry("mean arrival rate over the service rate"),
    "cgf": Entry("cumulant of the arrivals less the service", ("theta",)),
    "effective_bandwidth": Entry("cumulant of the arrivals over theta", ("theta",)),
    "decay_rate": Entry("positive root of the cumulant"),
    "prefactor": Entry("least proved factor with tail <= prefactor * exp(-decay_rate * buffer)", nature="bound"),
    "tail_bound": Entry("least proved bound on P[Q >= buffer]", ("buffer",), "bound"),
    "log_tail_bound": Entry("natural logarithm of tail_bound", ("buffer",), "bound"),
    "mean_bound": Entry("least proved bound on E[Q]", nature="bound"),
    "exact_tail": Entry("true P[Q >= buffer]", ("buffer",), "exact"),
    "exact_busy": Entry("true P[Q > 0]", nature="exact"),
    "exact_mean": Entry("true E[Q]", nature="exact"),
    "published_prefactor": Entry("prefactor in the papers' closed form", nature="bound"),
    "published_mean_bound": Entry("bound on E[Q] in the papers' closed form", nature="bound"),
    "eigenvalue": Entry("top eigenvalue of one source's tilted kernel", ("theta",)),
    "mu": Entry("log of the ratio of the eigenvector's entries, on over off", ("theta",)),
    "x_sigma": Entry("the x that minimises f(x)"),
    "x_max": Entry("the largest x with g(x) >= 1"),
    "hui_prefactor": Entry("Hui's bufferless bound, f(x_sigma)^count", nature="bound"),
    "explicit_decay_rate": Entry("decay rate of the explicit bound, log y(x_sigma)"),
    "explicit_bound": Entry("Buffet and Duffield's Theorem 1 at x_sigma", ("buffer",), "bound"),
    "x_max_bound": Entry("Buffet and Duffield's Theorem 1 at x_max", ("buffer",), "bound"),
}


@dataclass(frozen=True)
class Case:
    """Where `condition` holds, the result is `value`, and later guards do not matter."""

    condition: Truth
    value: Expr


@dataclass(frozen=True)
class Requirement:
    """Where `condition` fails, there is no result. Each {} of `reason` takes a value of `shown`."""

    condition: Truth
    reason: str
    shown: tuple[Expr, ...] = ()
    error: type[SymboundsError] = NotAvailableError


Guard = Case | Requirement


def stability(load: Expr) -> Requirement:
    reason = "the queue is unstable: its load is {}, and must be below 1. Raise service, or lower the arrivals"
    return Requirement(load < 1, reason, (load,), UnstableQueueError)


@dataclass(frozen=True)
class Result:
    name: str
    value: Expr
    guards: tuple[Guard, ...] = ()
    source: str = ""
    #: The value at theta = decay_rate, where a ball could never show that it is exact.
    at_decay_rate: Expr | None = None
    #: False keeps the result out of an `eval` that names none.
    quick: bool = True
    #: For a result that is not in the catalogue under its own name.
    described: Entry | None = field(default=None, compare=False)

    @property
    def entry(self) -> Entry:
        return self.described or CATALOGUE[self.name]

    @property
    def formulas(self) -> tuple[Expr, ...]:
        cases = (guard.value for guard in self.guards if isinstance(guard, Case))
        return self.value, *cases, *(guard.condition for guard in self.guards)

    @property
    def inputs(self) -> frozenset[Symbol]:
        return frozenset().union(*map(inputs, self.formulas))
