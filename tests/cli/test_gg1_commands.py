"""Every command serves ordinary pairs of distributions, with parameters that look fitted."""

import random

import pytest
import sympy as sp

import symbounds as sb

GAPS = [
    "1.234",
    "exponential(0.9185)",
    "erlang(3,2.717)",
    "gamma(1.234,1.117)",
    "gamma(0.6185,0.5521)",
    "uniform(0.2185,2.134)",
    "hyperexponential([0.3185,0.6815],[0.4521,1.734])",
    "phase_type([0.6185,0.3815],[[-2.134,1.017],[0.4185,-1.234]])",
    "discrete([0.5185,1.834],[0.4185,0.5815])",
    "bernoulli(0.9785)",
    "poisson(1.234)",
    "pareto(2.534,0.7185)",
]
WORKS = [
    "exponential(1.234)",
    "erlang(3,3.717)",
    "gamma(1.234,1.517)",
    "gamma(0.6185,0.7521)",
    "uniform(0.1185,1.534)",
    "hyperexponential([0.3185,0.6815],[0.6521,2.234])",
    "phase_type([0.6185,0.3815],[[-3.134,1.017],[0.4185,-1.634]])",
    "discrete([0.2185,1.634],[0.5185,0.4815])",
    "poisson(0.8185)",
    "geometric(0.9185)",
]
PAIRS = list(zip(random.Random(1994).sample(GAPS, len(WORKS)), WORKS, strict=True))
SAMPLE = [pair for pair in PAIRS if not pair[0].startswith("pareto")][::5]
SERVICE = "1.0234"


@pytest.mark.parametrize(("gap", "work"), [("exponential(1)", "erlang(3,4)"), ("erlang(2,2)", "erlang(3,4)"), *PAIRS])
def test_the_derivation_passes(gap, work):
    derivation = sb.model("gg1", gap=gap, work=work, service=SERVICE).derive()
    assert [(step.name, step.evidence) for step in derivation if step.verdict == "failed"] == []
    assert derivation["lower-coefficient"].verdict == "checked"


@pytest.mark.parametrize(("gap", "work"), SAMPLE)
def test_each_command_gives_a_result(cli, tmp_path, gap, work):
    laws = f"gap={gap} work={work}"
    served = f"gg1 {laws} s={SERVICE}"
    for command in (
        f"eval {served} b=3.217",
        f"list {served}",
        *(f"formula gg1 decay_rate {laws} --format {format}" for format in ("sympy", "latex", "text")),
        f"expand gg1 decay_rate {laws}",
        f"size {served} --probability 0.001 --for buffer",
        f"plot {served} -o {tmp_path}/tail.svg",
        f"codegen gg1 {laws} --check -o {tmp_path}/module.py",
    ):
        run = cli(command)
        assert (run.status, command) == (0, command)
    assert cli(f"check gg1 {laws} --result decay_rate --formula s-1").out.startswith("different")


@pytest.mark.parametrize(("gap", "work"), SAMPLE)
def test_a_formula_has_no_symbol_left_and_the_value_of_eval(gap, work):
    queue = sb.model("gg1", gap=gap, work=work, service=SERVICE)
    formula = queue.formula("decay_rate")
    assert not formula.free_symbols
    assert float(formula.evalf(20)) == pytest.approx(float(queue.evaluate("decay_rate")), rel=1e-14)


@pytest.mark.parametrize("work", [WORKS[5], WORKS[6], WORKS[7], WORKS[9]])
def test_generated_code_is_accurate_at_the_ends_of_the_service(cli, tmp_path, work):
    """A constant gap takes the decay rate close to the work's pole, or without limit for bounded work."""
    assert cli(f"codegen gg1 gap=1.234 work={work} --check --points 50 -o {tmp_path}/module.py").status == 0


def test_erlang_work_has_kingmans_first_term():
    assert sb.model("gg1", gap="exponential(1)", work="erlang(3,3)").expand("decay_rate", order=1) == {1: sp.S(3) / 2}


@pytest.mark.parametrize(("gap", "work"), [(GAPS[1], WORKS[1]), (GAPS[5], WORKS[2])])
def test_fractional_powers_cancel_in_an_expansion(gap, work):
    queue, spare = sb.model("gg1", gap=gap, work=work), sp.Rational(1, 10**6)
    terms = queue.expand("mean_bound", order=1)
    assert all(term.is_Rational for term in terms.values())
    service = queue.formula("load", service=1) / (1 - spare)
    expanded = sum(term * spare**power for power, term in terms.items())
    assert float(expanded) == pytest.approx(float(queue.evaluate("mean_bound", service=service)), rel=1e-14)


def test_gamma_work_has_its_cramer_lundberg_constant():
    queue = sb.model("gg1", gap="exponential(1)", work="gamma(1.234,2)", service=1)
    assert float(queue.evaluate("cramer_lundberg_constant")) == pytest.approx(0.630070264756521, rel=1e-14)
