import os
from dataclasses import replace

import pytest
import sympy as sp

import symbounds as sb
from symbounds._algebra.claims import Comparison, Expansion
from symbounds._algebra.symbols import Part, parts
from symbounds._model.layout import solve
from symbounds._render.pdf import compile_pdf

KINDS = ("onoff", "fluid-onoff", "mminf", "ou")
#: Forms of generated code whose equality the prover does not reach.
SAMPLED_FORMS = {"stable-mu", "stable-eigenpair", "stable-moment", "stable-sighting"}
DERIVED = [
    (kind, name)
    for kind in KINDS
    for name in solve(sb.model(kind)._layout).main.offered
    if not name.startswith("exact_")
]


@pytest.mark.parametrize("kind", KINDS)
def test_identities_are_proved_and_series_checked(kind):
    for step in sb.model(kind).derive():
        claim = step._claim
        if step.name in SAMPLED_FORMS:
            assert step.verdict in ("proved", "checked"), (step.name, step.evidence)
        elif isinstance(claim, Comparison) and claim.relation == "=":
            assert step.verdict in ("proved", "defined"), (step.name, step.evidence)
        elif isinstance(claim, Expansion):
            assert step.verdict == "checked", (step.name, step.evidence)
        else:
            assert step.verdict != "failed", (step.name, step.evidence)


@pytest.mark.parametrize(("kind", "name"), DERIVED)
def test_a_corrupted_result_fails_a_step(kind, name):
    right = solve(sb.model(kind)._layout).result(name).value
    wrong = Part(
        right.name, right.tex, (right.body if right.has_body else right) * (1 + sp.Rational(1, 10**30)), right.of
    )
    steps = [
        step
        for step in sb.model(kind).derive()
        if not step.name.startswith("stable-") and right in parts(*step._claim.formulas)
    ]
    assert any(replace(step, _claim=step._claim.substituted({right: wrong})).verdict == "failed" for step in steps)


@pytest.mark.parametrize(
    ("kind", "step", "limit", "correction"),
    [
        ("fluid-onoff", "mminf-decay_rate", "(mu*s - Lambda*a)/(a*s)", "mu*s/a**2"),
        ("mminf", "ou-decay_rate", "beta*nu/s", "0"),
        ("mminf", "ou-published_prefactor", "exp(-nu**2/2)", "-nu**3*exp(-nu**2/2)/3"),
    ],
)
def test_limits_have_the_corrections_worked_by_hand(kind, step, limit, correction):
    terms = dict(sb.model(kind).derive()[step]._claim.terms)
    names = {symbol.name: symbol for term in terms.values() for symbol in term.free_symbols}
    assert [sp.simplify(terms[power] - sp.sympify(text, names)) for power, text in enumerate((limit, correction))] == [
        0,
        0,
    ]


def test_one_result_keeps_its_groundwork_and_drops_the_rest():
    names = [step.name for step in sb.model("onoff").derive("hui_prefactor")]
    assert {"top-eigenpair", "x-sigma", "hui"} <= set(names)
    assert not {"viterbi", "best-x", "stable-cumulant"} & set(names)


def test_values_close_the_derivation(cli):
    run = cli("derive ou m=1 std=2 beta=3 s=2 --result decay_rate")
    assert run.status == 0
    assert "decay_rate 0.75" in " ".join(run.out.split("Values")[1].split())


def test_the_output_file_picks_the_format(cli, tmp_path):
    assert cli(f"derive ou -o {tmp_path}/ou.tex").status == 0
    compiled = compile_pdf((tmp_path / "ou.tex").read_text("utf-8"))
    if compiled.problem == "pdflatex is not installed" and not os.environ.get("CI"):
        pytest.skip(compiled.problem)
    assert (compiled.problem, compiled.overfull_lines) == ("", 0)
