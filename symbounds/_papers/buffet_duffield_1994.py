"""Buffet and Duffield's Table 1: 900 sources of activity 0.4 at service 400."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from symbounds._algebra.balls import Number
from symbounds._algebra.standalone import standalone
from symbounds._model.evaluation import Evaluation
from symbounds._model.formulas import result_formula
from symbounds._model.queue import Queue, model
from symbounds._papers.evidence import Cell, Erratum, printed_cells
from symbounds._papers.second_route import Real, SecondRoute

TITLE = "Buffet and Duffield (1994), Exponential upper bounds via martingales for multiplexers with Markovian arrivals"

# The scan has lost this exponent. No other power of ten gives the printed buffers.
_LOSS = sp.Rational(1, 10**9)
_BOUND_AND_RATE = {
    "buffer from x_sigma": ("explicit_bound", "explicit_decay_rate"),
    "buffer from x_max": ("x_max_bound", "decay_rate"),
}


def examples() -> dict[str, Queue]:
    return {"onoff": model("onoff")}


def cells(digits: int) -> Iterator[Cell]:
    return printed_cells("buffet-duffield-1994", digits, _compute, _again)


def errata() -> list[Erratum]:
    return []


def _compute(quantity: str, case: dict[str, str], digits: int) -> Number:
    total = case["a+d"]
    queue = model("onoff", turn_on=f"0.4*{total}", turn_off=f"0.6*{total}", count=900, service=400)
    evaluation = Evaluation(queue._layout, {"buffer": 1})
    if quantity not in _BOUND_AND_RATE:
        return evaluation.enclose(quantity, digits)
    at_one, rate = map(evaluation.formula, _BOUND_AND_RATE[quantity])
    return evaluation.point.enclose(sp.ceiling(1 + sp.log(at_one / _LOSS) / rate), digits)


@cache
def _formula(name: str) -> sp.Expr:
    return standalone(result_formula(model("onoff")._layout, name, {}))


def _again(quantity: str, case: dict[str, str], route: SecondRoute) -> Real:
    total = sp.Rational(case["a+d"])
    values = {"a": 2 * total / 5, "d": 3 * total / 5, "L": 900, "s": route.mp.mpf(400), "b": 1}
    if quantity not in _BOUND_AND_RATE:
        return route.value(_formula(quantity), values)
    at_one, rate = (route.value(_formula(name), values) for name in _BOUND_AND_RATE[quantity])
    return route.mp.ceil(1 + route.mp.log(at_one / route.value(_LOSS, {})) / rate)
