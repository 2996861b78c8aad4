import importlib
import math
import os
import pickle
import runpy
import sys
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from programs import run

import symbounds as sb
from symbounds._codegen.accuracy import measure, references
from symbounds._codegen.generate import planned_files
from symbounds._codegen.module import module_type
from symbounds._codegen.plan import make_plan
from symbounds._codegen.targets.c_module import C_FLAGS

MODELS = {
    "onoff": (lambda: sb.model("onoff"), 50),
    "fluid": (lambda: sb.model("fluid-onoff"), 60),
    "mminf": (lambda: sb.model("mminf"), 60),
    "ou": (lambda: sb.model("ou"), 60),
    "fixed": (lambda: sb.model("onoff", turn_off=0.045, count=84), 15),
    "ipp": (lambda: sb.model("ipp"), 20),
    "chain": (
        lambda: sb.model("markov-chain", transitions="[[1-p,p,0],[0,0.5,0.5],[0.3,0,0.7]]", work="[-1,1,poisson(3)]"),
        12,
    ),
    "pole": (
        lambda: sb.model("markov-chain", transitions=[[0.5, 0.5], [0.2, 0.8]], work="[geometric(0.5), erlang(2, r)]"),
        15,
    ),
    "periodic": (lambda: sb.model("markov-chain", transitions=[[0, 1], [1, 0]], work=[0, "uniform(1, 3)"]), 12),
    "mix": (
        lambda: sb.Queue(
            sb.MMInf(2, 1, 1) + sb.FluidOnOff(1, 2, 1) + sb.MMPP([[-1, 1], [2, -2]], [1, 3], "erlang(2, 5)")
        ),
        12,
    ),
}
MAIN_RESULTS = {"decay_rate", "tail_bound", "mean_bound"}
LINK = (0.03, 0.045, 84, 40)


@cache
def planned(name):
    queue, points = MODELS[name]
    plan = make_plan(queue()._layout, {})
    return plan, references(plan, points)


@pytest.mark.parametrize("name", MODELS)
def test_every_function_keeps_its_accuracy_in_every_target(name, tmp_path):
    plan, truths = planned(name)
    for target, file in (("numpy", "module.py"), ("c", "module.c"), ("mpmath", "precise.py")):
        for path, text in planned_files(plan, target, tmp_path / file, "a test").items():
            path.write_text(text, encoding="utf-8")
        tried = truths[:2] if target == "mpmath" else truths
        report = measure(plan, tmp_path / file, target, tried)
        assert {row.function for row in report} >= MAIN_RESULTS
        # Some results have no value at two points.
        report = [row for row in report if row.at or target != "mpmath"]
        assert [(target, row) for row in report if not row.passed] == []
        assert all(row.points >= len(tried) / 5 for row in report if row.function in MAIN_RESULTS)
    run(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", tmp_path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    for target, file in (("numpy", "onoff_numpy.py"), ("c", "onoff.c"), ("mpmath", "onoff_precise.py")):
        sb.generate(sb.model("onoff"), target, output=folder / file)
    return folder


@pytest.fixture
def module(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module("onoff_numpy")


def test_where_the_obvious_route_fails(module):
    assert module.decay_rate(4e-10, 6e-10, 900, 400) == pytest.approx(1.80000000090000000045e-10, rel=1e-14, abs=0)
    assert module.x_max_bound(10**11, 4e-10, 6e-10, 900, 400) == pytest.approx(
        3.25386548363515950912e-10, rel=1e-12, abs=0
    )


def test_arguments_broadcast_and_may_be_lists_integers_or_scalars(module):
    grid = module.tail_bound([[50], [100]], 0.03, 0.045, np.array([80, 84], np.int8), 40)
    assert grid.shape == (2, 2)
    assert grid[1, 1] == module.tail_bound(100, *LINK) == pytest.approx(0.0253279316618780745, rel=1e-13)
    assert isinstance(module.load(*LINK), float)
    assert module.decay_rate([], 0.1, 3, 2).shape == (0,)
    long = module.decay_rate(np.full((3, 7000), 0.03)[:, ::2], 0.045, 84, 40)
    assert (long == module.decay_rate(*LINK)).all()


def test_an_element_outside_the_domain_leaves_the_others_alone(module):
    values = module.tail_bound(100, [0.03, -1, np.nan, 0.9, 0.03, 0.03, 0], 0.045, [84, 84, 84, 84, 84.5, 40, 84], 40)
    np.testing.assert_array_equal(values, [module.tail_bound(100, *LINK), np.nan, np.nan, np.nan, np.nan, 0, 0])


@pytest.mark.parametrize(
    "edge",
    [(1, 1, 4, 3), (1, 0.5, 6, 5), (0.5, 1, 10, 4), (0.5, 1, 10, 5), (0.4, 0.6, 10, 5), (0.5, 0.5, 1e9, 1e9 - 1)],
)
def test_the_edges_of_the_domain(module, edge):
    queue = sb.Queue(edge[2] * sb.OnOff(*edge[:2]), edge[3])
    assert module.decay_rate(*edge) == pytest.approx(float(queue.evaluate("decay_rate")), rel=1e-12)
    assert module.log_tail_bound(1, *edge) == pytest.approx(
        float(queue.evaluate("log_tail_bound", buffer=1)), rel=1e-12
    )


def test_functions_pickle_and_need_numpy_alone(module, folder):
    assert pickle.loads(pickle.dumps(module.decay_rate)) is module.decay_rate
    script = "import sys, onoff_numpy, onoff_precise; print({'sympy', 'symbounds', 'scipy'} & set(sys.modules))"
    assert run(sys.executable, "-c", script, cwd=folder) == "set()\n"


def test_sizes_meet_the_target_and_the_next_step_does_not(module, folder):
    precise = runpy.run_path(str(folder / "onoff_precise.py"))
    a, d, count, service = LINK
    cases = {
        "size_buffer": (1e-9, *LINK),
        "size_service": (1e-9, 500, a, d, count),
        "size_count": (1e-9, 500, a, d, service),
    }
    buffer, least_service, most = (getattr(module, name)(*arguments) for name, arguments in cases.items())
    assert module.tail_bound(buffer, *LINK) <= 1e-9 < module.tail_bound(buffer - 1, *LINK)
    assert (
        module.tail_bound(500, a, d, count, least_service)
        <= 1e-9
        < module.tail_bound(500, a, d, count, least_service - 1e-9)
    )
    assert module.tail_bound(500, a, d, most, service) <= 1e-9 < module.tail_bound(500, a, d, most + 1, service)
    with module_type("c").loaded(folder / "onoff.c") as caller_of:
        for (name, arguments), size in zip(cases.items(), (buffer, least_service, most), strict=True):
            assert [*caller_of(name)([arguments]), float(precise[name](*arguments))] == pytest.approx(
                [size] * 2, rel=1e-11
            )
    assert np.isnan(
        [
            module.size_buffer(1e-9, a, d, 200, service),
            module.size_count(1e-9, 500, -1, d, service),
            module.size_buffer(2, *LINK),
        ]
    ).all()


def test_the_mpmath_module_follows_the_callers_precision(folder):
    precise = runpy.run_path(str(folder / "onoff_precise.py"))
    with mpmath.workdps(80):
        true = sb.Queue(84 * sb.OnOff(0.03, 0.045), 40).evaluate("mean_bound", digits=90)
        assert mpmath.almosteq(precise["mean_bound"](*LINK), true, 1e-79)
        assert mpmath.isnan(precise["mean_bound"](0.9, 0.045, 84, 40))
        assert mpmath.mp.dps == 80


def test_the_header_serves_cpp(folder):
    (folder / "main.cpp").write_text(
        '#include "onoff.h"\n#include <cstdio>\nint main() { std::printf("%.12f", '
        "onoff_explicit_bound(100, 0.03, 0.045, 84, 40)); }\n"
    )
    run("cc", *C_FLAGS, "-include", "onoff.h", "-c", "onoff.c", cwd=folder)
    run("c++", "-Wall", "-Wextra", "-Werror", "main.cpp", "onoff.o", "-o", "main", cwd=folder)
    assert run(folder / "main") == "0.027921459400"


def test_names_and_text_cannot_break_out(tmp_path):
    hostile = sp.Symbol('x"""\n*/ #error \\')
    source = sb.OrnsteinUhlenbeck("λ", "double + np", hostile).named('*/ """ ??/') + sb.OrnsteinUhlenbeck(
        0, "gamma", "exp_ + result"
    )
    queue = sb.Queue(source, service="count")
    for target, file in (("numpy", "odd.py"), ("c", "1 odd-name.c")):
        sb.generate(queue, target, output=tmp_path / file)
        assert {row.passed for row in sb.check_generated(queue, tmp_path / file, target, points=2)} == {True}
    assert "lambda_: ArrayLike" in (tmp_path / "odd.py").read_text("ascii")


def test_output_is_the_same_from_run_to_run(tmp_path):
    texts = set()
    for seed in ("1", "2"):
        command = "codegen mmpp generator=[[-p,p],[q,-q]] rates=[0,r] size=exponential(m) -o same.c"
        run(
            sys.executable, "-m", "symbounds", *command.split(), cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        texts.add((tmp_path / "same.c").read_text())
    assert len(texts) == 1
    assert "symbounds codegen mmpp" in texts.pop()


def test_fixed_parameters_are_folded_in(cli, tmp_path):
    checked = cli(f"codegen ou m=1 std=2 beta=3 -o {tmp_path}/ou.py --check --points 20")
    assert checked.status == 0
    assert "tail_bound" in checked.out
    assert runpy.run_path(str(tmp_path / "ou.py"))["decay_rate"](service=2) == 0.75


def test_the_check_catches_a_wrong_module(tmp_path):
    path = tmp_path / "ou.py"
    path.write_text(sb.generate(sb.model("ou")).replace("mean / service", "mean / service * (1 + 1e-13)"))
    assert not sb.check_generated(sb.model("ou"), path, points=5)[0].passed


def test_no_count_of_one_class_helps_if_the_others_are_too_many(tmp_path):
    mix = sb.Queue(sb.OnOff(0.1, 0.3).named("voice") + sb.OnOff(0.2, 0.2).named("data"), 10)
    cases = [(1e-3, 60, data) for data in (0, 8, 19, 30)]
    for target, file in (("numpy", "mix.py"), ("c", "mix.c")):
        sb.generate(mix, target, output=tmp_path / file)
        with module_type(target).loaded(tmp_path / file) as caller_of:
            alone, shared, crowded, unstable = caller_of("size_voice_count")(cases)
        assert alone > shared == sb.size(mix, "voice_count", probability=1e-3, buffer=60, data_count=8).value
        assert np.isnan([crowded, unstable]).all()


def test_a_root_half_way_to_its_pole_is_folded():
    exec(
        sb.generate(sb.model("mmpp", generator=[[0]], rates=[0.5], size="exponential(1)", count=1, service=1)),
        own := {},
    )
    assert own["decay_rate"]() == pytest.approx(0.5, rel=1e-15)
    assert own["wait_bound"](4) == pytest.approx(0.5 * math.exp(-2), rel=1e-14)


@pytest.mark.parametrize("file", ["folded.py", "folded.c"])
def test_a_module_with_every_value_given_keeps_its_accuracy(cli, tmp_path, file):
    run = cli(f"codegen ipp kappa=1 mu=1 r=1 size=1 L=2 s=2 -o {tmp_path / file} --check --points 4")
    assert (run.status, "step_speed" in run.out) == (0, True)
