"""Turn a queue's sources into tilted flows."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from symbounds._algebra.balls import Scope
from symbounds._algebra.digits import working_precision
from symbounds._errors import NotAvailableError, shortened
from symbounds._model.layout import Layout
from symbounds._numerics.lumping import Edge, forward_edges
from symbounds._simulation import laws
from symbounds._simulation.chains import Continuous, FewSlotted, ManySlotted, TiltedEdges
from symbounds._simulation.cycles import Cycles, Period
from symbounds._simulation.flow import Flow
from symbounds._simulation.laws import Difference, Law
from symbounds._simulation.lines import Bursts, Gaussian
from symbounds._simulation.tabulated import Lognormal, Pareto
from symbounds._sources import distributions
from symbounds._sources.alternating_renewal import AlternatingRenewal
from symbounds._sources.base import Source
from symbounds._sources.gg1 import GG1
from symbounds._sources.processes import Chain
from symbounds._sources.renewal import Renewal

_BITS = 192
# Counts are held in doubles.
_MOST_SOURCES = 10**15


_BY_ARGUMENTS: dict[type, Callable[..., Law]] = {
    distributions.Poisson: laws.Poisson,
    distributions.Geometric: laws.Geometric,
    distributions.Uniform: laws.Uniform,
    distributions.Pareto: Pareto,
    distributions.Lognormal: Lognormal,
}


def number(value: Any) -> float:
    return float(Scope({})(value))


@lru_cache(maxsize=1024)
def law_of(distribution: distributions.Distribution | None) -> Law:
    if distribution is None:
        return laws.Atoms([0], [1])
    if distribution.lowest == distribution.highest:
        return laws.Atoms([number(distribution.lowest)], [1])
    if atoms := distribution.atoms_and_weights:
        return laws.Atoms([number(value) for value, _ in atoms], [number(weight) for _, weight in atoms])
    if isinstance(distribution, distributions.Gamma):
        return laws.Gamma(number(distribution.shape), number(distribution.abscissa))
    if distribution.phases:
        initial, rows = distribution.phases
        return laws.PhaseType(list(map(number, initial)), [list(map(number, row)) for row in rows])
    if type(distribution) not in _BY_ARGUMENTS:
        raise NotAvailableError(f"{shortened(distribution)} cannot be simulated: only the built-in distributions can")
    return _BY_ARGUMENTS[type(distribution)](*map(number, distribution.args))


def tilted_flows(layout: Layout, theta: float) -> tuple[list[Flow], float]:
    """The flows, and the rate at which they are served."""
    with working_precision(_BITS):
        service, first = number(layout.service), layout.classes[0].source
        if isinstance(first, GG1):
            return [_customers(first, service, theta)], 0.0
        if first._time == "customers":
            raise NotAvailableError(f"{first.kind} cannot be simulated: its kernel does not say how to draw its states")
        counted = [(member.source, 1 if member.count is None else int(member.count)) for member in layout.classes]
        if any(count > _MOST_SOURCES for _, count in counted):
            raise NotAvailableError(f"simulation is limited to {_MOST_SOURCES:.0e} sources of a class")
        return [_flow(source, count, theta) for source, count in counted if count], service


def _customers(source: GG1, service: float, theta: float) -> Flow:
    customers, scope = source._customers(), Scope({})
    steps = [Difference(law_of(w), law_of(g), service) for w, g in zip(customers.works, customers.gaps, strict=True)]
    edges = [Edge(i, j, scope(p), None) for i, row in enumerate(customers.rows) for j, p in enumerate(row) if p != 0]
    return FewSlotted(TiltedEdges(edges, [steps[edge.start] for edge in edges], [], theta), 1)


def _flow(source: Source, count: int, theta: float) -> Flow:
    values = source._values
    if isinstance(source, Renewal) and not values["gap"].phases:
        return Cycles([Period(law_of(values["gap"]), 0, number(values["size"]))], count, theta)
    if isinstance(source, AlternatingRenewal) and not (values["on"].phases and values["off"].phases):
        periods = [Period(law_of(values["on"]), number(values["peak"]), 0), Period(law_of(values["off"]), 0, 0)]
        return Cycles(periods, count, theta)
    process = source._process()
    if isinstance(process, Chain):
        return _chain(process, count, theta)
    if source.kind not in ("mminf", "ou"):
        raise NotAvailableError(f"{source.kind} cannot be simulated: its generator does not say how to draw its paths")
    first, second, third = (number(values[parameter.name]) for parameter in source._parameters)
    return (Bursts if source.kind == "mminf" else Gaussian)(first, second, third, theta)


def _chain(chain: Chain, count: int, theta: float) -> Flow:
    scope = Scope({})
    forward, drifts = forward_edges(chain, scope), [scope(jumps.drift) for jumps in chain.jumps]
    edges = TiltedEdges(forward, [law_of(edge.work) for edge in forward], drifts, theta)
    if not chain.slotted:
        return Continuous(edges, count, drifts)
    return ManySlotted(edges, count) if count > len(forward) else FewSlotted(edges, count)
