"""The results of the bounds from both sides."""

from typing import Any

from symbounds._algebra.parser import read_formula
from symbounds._catalogue.entry import Entry
from symbounds._sources.arrays import read_items
from symbounds._sources.distributions.reading import read_distribution
from symbounds._sources.parameters import Parameter


def _read_queue(raw: Any) -> Any:
    queue = read_distribution(raw)
    return queue.args[0] if queue.is_fixed else queue


def _read_state(raw: Any) -> Any:
    return read_items(raw, read_formula)


ARGUMENTS = (
    Parameter("initial_queue", "queue at the start: a number or distribution", read=_read_queue),
    Parameter("initial_state", "state at the start, from 0, or a probability for each state", read=_read_state),
)
_START = ("buffer", "initial_queue", "initial_state")

ENTRIES = {
    "lower_prefactor": Entry(
        "factor with tail >= lower_prefactor * exp(-decay_rate * buffer)", nature="bound", is_from_below=True
    ),
    "tail_lower_bound": Entry("proved bound on P[Q >= buffer] from below", ("buffer",), "bound", is_from_below=True),
    "upper_prefactor": Entry("Liu, Nain and Towsley's prefactor (31); Kingman's with one state", nature="bound"),
    "cheap_prefactor": Entry("Liu, Nain and Towsley's simpler prefactor (36)", nature="bound"),
    "duffield_prefactor": Entry("prefactor of Duffield's martingale bound", nature="bound"),
    "cramer_lundberg_constant": Entry("limit of P[Q >= buffer] * exp(decay_rate * buffer)", nature="exact"),
    "transient_bound": Entry("bound on the tail at every step after a start", _START, "bound", optional=_START[2:]),
    "transient_lower_bound": Entry("the same from below", _START, "bound", optional=_START[2:], is_from_below=True),
}
