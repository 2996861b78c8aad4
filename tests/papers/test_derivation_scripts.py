import re
import runpy
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

import symbounds as sb

SCRIPTS = sorted((Path(__file__).parents[2] / "derivations").glob("*.py"))
each_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
loaded = cache(lambda script: runpy.run_path(str(script)))


def comparisons(steps):
    return [step for step in steps if step.section == "The package's formulas"]


@each_script
def test_it_proves_the_packages_formulas_and_its_markdown_is_fresh(script):
    steps = loaded(script)["derive"]()
    assert steps.passed
    assert len(comparisons(steps)) >= 4
    assert {step.verdict for step in comparisons(steps)} == {"proved"}
    rendered = loaded(script)["markdown"](steps)
    assert rendered == script.with_suffix(".md").read_text(encoding="utf-8"), f"run python derivations/{script.name}"


@each_script
def test_it_fails_when_the_packages_formulas_are_changed(script, monkeypatch):
    formula, expand, factor = sb.Queue.formula, sb.Queue.expand, 1 + sp.Rational(1, 10**6)

    def changed(*arguments, **values):
        found = formula(*arguments, **values)
        if not isinstance(found, sb.ImplicitRoot):
            return factor * found
        function, *ends = found.args
        return sb.ImplicitRoot(sp.Lambda(function.variables, function.expr + factor - 1), *ends) * factor

    monkeypatch.setattr(sb.Queue, "formula", changed)
    monkeypatch.setattr(sb.Queue, "expand", lambda *a, **k: {n: factor * own for n, own in expand(*a, **k).items()})
    assert {step.verdict for step in comparisons(loaded(script)["derive"]())} == {"failed"}


@each_script
def test_it_keeps_to_the_public_interface(script):
    assert not re.search(r"\._(?!_)", script.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["duffield_1996", "liu_nain_towsley_1994"])
def test_it_fails_when_the_package_seeks_its_root_elsewhere(name, monkeypatch):
    formula, script = sb.Queue.formula, SCRIPTS[0].with_stem(name)

    def moved(*arguments, **values):
        found = formula(*arguments, **values)
        return found.xreplace({root: sb.ImplicitRoot(root.args[0], 50, 60) for root in found.atoms(sb.ImplicitRoot)})

    monkeypatch.setattr(sb.Queue, "formula", moved)
    assert not loaded(script)["derive"]().passed
