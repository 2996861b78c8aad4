"""Ruin within a horizon, against published values, a plain recursion and plain simulation."""

import os

import numpy as np
import pytest
from events import interval, stationary

import symbounds as sb

SEEDS = range(int(os.environ.get("SYMBOUNDS_HORIZON_QUEUES", "6")))
CLAIMS = {
    "exponential(1)": lambda random, shape: random.exponential(size=shape),
    "erlang(3, 3)": lambda random, shape: random.gamma(3, 1 / 3, shape),
    "uniform(0, 2)": lambda random, shape: random.uniform(0, 2, shape),
    "min(pareto(2, 0.5), 4)": lambda random, shape: np.minimum(0.5 + 0.5 * random.pareto(2, shape), 4),
}


def bracket(queue, **values):
    names = ("sharp_tail_lower_bound", "sharp_tail_bound", "tail_bound")
    lower, sharp, formula = (float(queue.evaluate(name, digits=8, **values)) for name in names)
    assert lower <= sharp <= formula <= 1
    return lower * (1 - 1e-7), sharp * (1 + 1e-7)


@pytest.mark.parametrize(("rate", "size", "service", "ruin"), [(1, 1, 1.2, 0.0132268), (5, 0.2, 32.5, 0.447032)])
def test_published_ruin_probabilities(rate, size, service, ruin):
    insurer = sb.model("gg1", gap=f"exponential({rate})", work=f"exponential({size})", service=service)
    assert float(insurer.evaluate("exact_tail", buffer=5, horizon=1)) == pytest.approx(ruin, rel=4e-6)


@pytest.mark.parametrize(("buffer", "horizon"), [(1, 1), (5, 1), (5, 10), (20, 1), (20, 5), (20, 100), (60, 10)])
@pytest.mark.parametrize("service", [0.9, 1.2, 2])
def test_the_sharp_bound_is_within_six_times_the_ruin_from_exponential_claims(service, buffer, horizon):
    insurer = sb.model("gg1", gap="exponential(1)", work="exponential(1)", service=service)
    asked = {"buffer": buffer, "horizon": horizon}
    (lower, upper), exact = bracket(insurer, **asked), float(insurer.evaluate("exact_tail", digits=8, **asked))
    assert lower <= exact <= upper <= 6 * exact


def test_a_short_horizon_improves_on_lundberg_and_a_long_one_meets_it():
    insurer = sb.model("gg1", gap="exponential(1)", work="exponential(1)", service=1.2)
    lundberg = insurer.evaluate("tail_bound", buffer=30)
    assert insurer.evaluate("tail_bound", buffer=30, horizon=1) < 1e-6 * lundberg
    assert insurer.evaluate("tail_bound", buffer=30, horizon=1e6) == pytest.approx(lundberg, rel=1e-14)
    capital = sb.size(insurer, "buffer", probability=0.005, horizon=1, exact=True, digits=4).value
    assert float(insurer.evaluate("exact_tail", buffer=capital, horizon=1)) == pytest.approx(0.005, rel=2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_claims_against_simulation(seed):
    random = np.random.default_rng(seed)
    work, stages = list(CLAIMS)[seed % len(CLAIMS)], int(random.integers(1, 3))
    service, buffer, horizon = (float(random.choice(own)) for own in ([0.8, 1.1, 1.5], [1, 3, 6], [0.5, 2, 8]))
    times = random.gamma(stages, 1 / stages, (40_000, 30)).cumsum(axis=1)
    debts = CLAIMS[work](random, times.shape).cumsum(axis=1) - service * times
    low, high = interval(((debts >= buffer) & (times <= horizon)).any(axis=1))
    insurer = sb.model("gg1", gap=f"erlang({stages}, {stages})", work=work, service=service)
    asked = {"buffer": buffer, "horizon": horizon}
    (lower, upper), run = bracket(insurer, **asked), sb.simulate(insurer, samples=2000, confidence=0.99999, **asked)
    assert lower <= high and low <= upper
    assert run.low <= high and low <= run.high
    assert seed % len(CLAIMS) > 1 or low <= insurer.evaluate("exact_tail", digits=6, **asked) <= high


@pytest.mark.parametrize("seed", SEEDS)
def test_slotted_chains_against_lindley_from_empty(seed):
    random = np.random.default_rng(seed)
    onward, work = random.integers(1, 8, 3) / 8, [0, *random.permutation([1, 3, 4, 6])[:2].tolist()]
    transitions = np.diag(1 - onward) + np.roll(np.diag(onward), 1, axis=1)
    buffer, horizon = int(random.integers(1, 9)), int(random.integers(1, 20))
    chances = np.zeros((3, 4 * horizon + 1))
    chances[:, 0] = stationary(transitions - np.eye(3))
    for _ in range(horizon):
        moved = np.zeros_like(chances)
        for state, level in zip(*np.nonzero(chances), strict=True):
            moved[state, max(level + work[state] - 2, 0)] += chances[state, level]
        chances = transitions.T @ moved
    queue = sb.model("markov-chain", transitions=transitions, work=work, count=1, service=2)
    asked, truth = {"buffer": buffer, "horizon": horizon}, chances[:, buffer:].sum()
    (lower, upper), run = bracket(queue, **asked), sb.simulate(queue, samples=2000, confidence=0.99999, **asked)
    assert float(queue.evaluate("exact_tail", **asked)) == pytest.approx(truth, rel=1e-10)
    assert lower <= truth <= upper and run.low <= truth <= run.high


@pytest.mark.parametrize(
    "line",
    ["markov-chain transitions=[[1]] work=[2] count=1", "gg1 gap=1 work=2", "onoff a=0.5 d=0 count=2"],
)
def test_steady_overload_reaches_the_buffer_just_at_the_horizon(line):
    kind, *words = line.split()
    queue = sb.model(kind, **dict(word.split("=") for word in words), service=1)
    assert [bracket(queue, buffer=buffer, horizon=10)[1] > 0.99 for buffer in (9, 10, 11)] == [True, True, False]


@pytest.mark.parametrize(
    "line", ["fluid-onoff lambda=1 mu=2 a=2 L=4 s=3", "ou m=1 sigma=1 beta=1 s=1.5", "mminf lambda=2 mu=1 a=1 s=1.5"]
)
def test_fluid_is_bracketed_within_a_horizon(line):
    kind, *words = line.split()
    queue, asked = sb.model(kind, **dict(word.split("=") for word in words)), {"buffer": 3, "horizon": 2}
    (lower, upper), run = bracket(queue, **asked), sb.simulate(queue, samples=2000, confidence=0.9999, **asked)
    assert lower <= run.high and run.low <= upper < 1


def test_every_command_serves_an_overload_within_a_horizon(cli, tmp_path):
    model = "onoff a=0.2 d=0.1 L=10 s=5 horizon=10"
    named, usual = (cli(f"eval {model} buffer=40 --json {more}").json for more in ("--result tail_bound", ""))
    truth = float(cli(f"eval {model} buffer=40 --json --result exact_tail").json["results"]["exact_tail"])
    assert named["results"]["tail_bound"] == usual["results"]["tail_bound"]
    assert truth < float(named["results"]["tail_bound"]) < 0.05
    assert "unstable" in usual["skipped"]["decay_rate"]
    assert cli(f"plot {model} buffer=10:40:10 -o {tmp_path}/tail.svg").status == 0
