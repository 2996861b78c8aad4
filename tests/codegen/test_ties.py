"""Generated bounds stay on their side where a decimal input lies exactly on a jump of the truth."""

import numpy as np
import pytest

import symbounds as sb


def test_generated_code_sees_a_steady_overload_reach_the_buffer():
    exec(sb.generate(sb.model("markov-fluid", generator=[[0]], rates=[1.5], count=1)), module := {})
    assert module["horizon_bound"]([2.5, 1.25, 3.75, 2.6], 10, [1.25, 1.375, 1.125, 1.25]).tolist() == [1, 1, 1, 0]


@pytest.fixture(scope="module")
def onoff_code():
    exec(sb.generate(sb.model("onoff")), module := {})
    return module


@pytest.mark.parametrize(("a", "count"), [(0.6, 5), (0.3, 5), (0.2, 4), (0.5, 8)])
def test_generated_code_never_rounds_a_reachable_level_away(onoff_code, a, count):
    """Sources without memory are all on for n slots with the chance a^(count·n), and then reach (count - s)·n."""
    tenths, slots = np.meshgrid(np.arange(5, 10 * count), np.arange(1, 13))
    bound = onoff_code["horizon_bound"]((10 * count - tenths) * slots / 10, slots, a, 1 - a, count, tenths / 10)
    assert (bound >= a ** (count * slots) * (1 - 1e-9)).all()


def test_generated_code_sees_a_bounded_queue_reach_its_height(onoff_code):
    tenths = np.arange(26, 50)
    assert (onoff_code["tail_bound"]((50 - tenths) / 10, 0.5, 1, 5, tenths / 10) >= 3.0**-5).all()
    exec(sb.generate(sb.model("markov-chain", transitions=[[0.5, 0.5], [1, 0]], work=[0, 5], count=1)), module := {})
    assert (module["tail_bound"]((50 - tenths) / 10, tenths / 10) >= 1 / 3).all()


def test_generated_waits_count_whole_slots_as_eval_does(tmp_path):
    (tmp_path / "m.toml").write_text('slot = 0.1\n[[source]]\nkind = "onoff"\ncount = 2\nturn_on = 0.1\nturn_off = 0.8')
    exec(sb.generate(queue := sb.load(tmp_path / "m.toml")), module := {})
    for delay in (0.4, 0.7):
        assert module["wait_bound"](delay, 10) == pytest.approx(
            float(queue.evaluate("wait_bound", delay=delay, service=10))
        )


def test_an_overload_has_generated_code_within_a_horizon():
    queue = sb.model("onoff", a=0.6, d=0.4, count=5, service=2)
    exec(sb.generate(queue, horizon=1), module := {})
    assert 0.6**5 <= module["tail_bound"](3) < 1.001 * 0.6**5
    assert not {"decay_rate", "response_bound"} & module.keys()


def test_generated_code_counts_a_service_that_takes_just_the_delay():
    exec(sb.generate(sb.model("gg1", work="discrete([0.1, z], [0.8, 0.2])", gap=10)), module := {})
    delays, services = np.meshgrid(np.arange(1, 40), np.arange(3, 40))
    assert (module["response_bound"](delays / 10, delays * services / 100, services / 10) >= 0.2).all()


def test_a_generated_lower_bound_is_zero_where_the_queue_just_stays_empty():
    exec(sb.generate(sb.model("gg1", work="discrete([0.01, z], [0.5, 0.5])", gap=0.3)), module := {})
    tenths = np.arange(1, 100)
    assert not module["tail_lower_bound"](0, 3 * tenths / 100, tenths / 10).any()


def test_generated_code_seeks_no_root_for_a_bounded_queue():
    queue = sb.model("gg1", transitions=[[0, 1], [1, 0]], work=[4.8, 0.3], gap=[1, 3])
    exec(sb.generate(queue, "mpmath"), module := {})
    assert module["response_bound"](3.2, 1.5) == 1
    assert float(module["loss_bound"](8, 1.4)) == pytest.approx(float(queue.evaluate("loss_bound", b=8, service=1.4)))
