"""A wait, a loss or a horizon bound that is lowered below its theorem fails a step."""

from dataclasses import replace

import pytest
import sympy as sp

import symbounds as sb
from symbounds._theory.customers.theory import Waits
from symbounds._theory.horizon.theory import Horizon
from symbounds._theory.loss.theory import Loss
from symbounds._theory.solution import solution_of

ONOFF, MM1 = sb.model("onoff", a=0.1, d=0.3, count=1), sb.model("gg1", gap="exponential(0.1)", work="exponential(1)")
HIGH, LOW = (sb.MMPP([[0]], [rate], "exponential(1)") for rate in (0.7, 0.05))
BEHIND = sb.Queue(HIGH.with_priority(1) + LOW.named("low"))


@pytest.mark.parametrize(
    ("queue", "result", "theory", "builder"),
    [
        (ONOFF, "wait_bound", Waits, "_of_class"),
        (MM1, "response_bound", Waits, "_of_class"),
        (MM1, "mean_wait_bound", Waits, "_of_class"),
        (BEHIND, "low_wait_bound", Waits, "_of_class"),
        (ONOFF, "loss_bound", Loss, "_bound"),
        (MM1, "loss_bound", Loss, "_bound"),
        (MM1, "horizon_bound", Horizon, "_bound"),
    ],
)
def test_lowering_it_by_one_percent_fails_its_step(queue, result, theory, builder, monkeypatch, request):
    step, build = result.replace("_", "-"), getattr(theory, builder)
    assert queue.derive(result)[step].verdict == ("defined" if "mean" in result else "checked")

    def lowered(*arguments):
        found = build(*arguments)
        return replace(found, value=found.value.rebuilt([found.value.body * sp.Rational(99, 100)]))

    monkeypatch.setattr(theory, builder, lowered)
    solution_of.cache_clear()
    request.addfinalizer(solution_of.cache_clear)
    assert queue.derive(result)[step].verdict == "failed"
