"""An enclosure must hold the value that four times the precision gives."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from random_queues import SOURCES, random_queue

import symbounds as sb

RESULTS = (
    *("load", "cgf", "effective_bandwidth", "decay_rate", "prefactor", "tail_bound", "log_tail_bound", "mean_bound"),
    *("published_prefactor", "x_max", "explicit_bound", "lower_prefactor", "exact_tail", "exact_mean"),
)
#: Enclosures that no model with a decay rate may lack.
ALWAYS = {"load", "decay_rate", "prefactor", "tail_bound", "mean_bound"}


@pytest.mark.parametrize("kind", SOURCES)
def test_enclosures_hold_the_more_precise_value(kind):
    for seed, digits in enumerate((3, 12)):
        queue, certified = random_queue(kind, seed), set()
        for name in (name for name in RESULTS if name in queue.results):
            values = {"buffer": 3, "theta": "1/1000"}
            try:
                low, high = queue.certify(name, digits=digits, **values)
            except sb.NotAvailableError:
                continue
            certified.add(name)
            finer = Decimal(mpmath.nstr(queue.evaluate(name, digits=4 * digits, **values), 4 * digits))
            assert low <= finer <= high, (queue, name)
            assert low == high or high - low <= 2 * Decimal(10) ** (finer.adjusted() + 1 - digits), (queue, name)
        assert certified >= ALWAYS or queue.evaluate("decay_rate") == mpmath.inf


def test_exact_value_from_the_roots_is_certified():
    queue = sb.model("onoff", turn_on="1/100", turn_off="1/4", count=20, service=1)
    low, high = queue.certify("exact_mean", digits=40)
    # Viterbi's mean.
    assert low < Fraction(2755, 338) < high


def test_value_with_an_estimated_error_says_so(cli):
    command = "eval ipp turn_on=1 turn_off=1 rate=1 size=1 service=1 buffer=2 --result exact_tail --result tail_bound"
    printed = cli(f"{command} --certify --json").json
    assert (list(printed["enclosures"]), printed["uncertified"]) == (["tail_bound"], ["exact_tail"])
    assert "not certified" in cli(f"{command} --certify").out
