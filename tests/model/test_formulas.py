import mpmath
import pytest
import sympy as sp

import symbounds as sb
from symbounds._render.names import tex_to_text

pytestmark = pytest.mark.quick
VALUES = {
    "onoff": {"a": "3/100", "d": "9/200", "L": 84, "s": 40},
    "fluid-onoff": {"lambda": "1/4", "mu": 1, "a": 1, "L": 50, "s": 12},
    "mminf": {"lambda": 5, "mu": 1, "a": 2, "s": 13},
    "ou": {"m": 1, "sigma": 2, "beta": 3, "s": 2},
}
COMMON = (
    "load",
    "cgf",
    "decay_rate",
    "prefactor",
    "tail_bound",
    "mean_bound",
    "published_prefactor",
    "published_mean_bound",
)


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("result", COMMON)
@pytest.mark.filterwarnings("ignore:this formula for published_mean_bound holds only")
def test_the_sympy_formula_gives_the_evaluated_number(precise, kind, result):
    values = VALUES[kind] | {"b": 7, "theta": "1/50"}
    formula = (
        sb.model(kind).formula(result).subs({sp.Symbol(name): sp.Rational(value) for name, value in values.items()})
    )
    assert abs(formula.evalf(25) / sb.model(kind).evaluate(result, digits=30, **values) - 1) < 1e-22


def test_latex_reads_as_an_author_would_write_it():
    assert sb.model("ou").latex("decay_rate") == r"\delta = \frac{\beta (s - m)}{\sigma^{2}}"
    assert sb.model("mminf").latex("decay_rate").splitlines()[1:3] == [
        r"\delta &= \frac{\mu (1 - \rho)}{a} \\",
        r"\rho &= \frac{\lambda a}{\mu s}",
    ]
    assert r"\mu - \lambda" in sb.model("ou", m="lambda", s="mu").latex("decay_rate")


def test_symbols_can_be_renamed(cli):
    assert cli("formula ou decay_rate --rename service=C --rename δ=gamma --format text").out == "γ = β*(C - m)/σ^2\n"
    assert "unknown symbol" in cli("formula ou decay_rate --rename q=C").err


def test_a_users_symbol_keeps_its_name_and_its_assumptions():
    p = sp.Symbol("p", positive=True)
    queue = sb.Queue(sb.OnOff(p, 2 * p), service=1)
    assert queue.formula("load") == sp.Symbol("L") / 3
    assert p in queue.formula("explicit_decay_rate").free_symbols


def test_sympy_text_reads_back(cli):
    text = cli("formula mminf load --format sympy").out
    assert sp.sympify(text) == sb.model("mminf").formula("load")


def test_a_large_count_stays_an_exponent(cli):
    assert "^{1000000000}" in cli("formula fluid-onoff published_prefactor lambda=1 mu=2 a=1 L=1e9 s=4e8").out


def test_a_case_that_the_values_settle_is_the_formula():
    assert sb.model("onoff", count=3, service=3).formula("tail_bound") == 0


def test_heavy_traffic_in_closed_form(cli):
    a, d = sp.symbols("a d")
    terms = sb.model("onoff").expand("decay_rate", order=1)
    assert sp.simplify(terms[1] - 2 * (a + d) ** 2 / (d * (2 - a - d))) == 0
    listed = cli("expand mminf published_mean_bound mu=1 a=1 s=12 --vary arrival_rate --order 1 --json").json["terms"]
    assert listed == [
        {"power": -1, "coefficient": "1"},
        {"power": 0, "coefficient": "0"},
        {"power": 1, "coefficient": "-6"},
    ]


@pytest.mark.parametrize(
    ("kind", "values", "result", "vary", "path"),
    [
        ("onoff", {"a": 0.03, "d": 0.045, "L": 84}, "decay_rate", "service", "33.6/(1-{})"),
        ("onoff", {"a": 0.03, "d": 0.045, "L": 84}, "prefactor", "service", "33.6/(1-{})"),
        ("onoff", {"a": 0.7, "d": 0.6, "L": 20}, "mean_bound", "service", "140/13/(1-{})"),
        ("onoff", {"d": 0.5, "L": 10, "s": 2}, "mean_bound", "turn_on", "(1-{0})/(8+2*{0})"),
        ("fluid-onoff", {"lambda": 1, "mu": 3, "a": 2, "L": 9}, "published_prefactor", "service", "4.5/(1-{})"),
        ("ou", {"m": 2, "sigma": 1, "beta": 3}, "mean_bound", "service", "2/(1-{})"),
        ("ipp", {"kappa": 1, "mu": 2, "r": 3, "a": 1}, "decay_rate", "service", "1/(1-{})"),
        (
            "markov-chain",
            {"transitions": [[0, 1, 0], [0, 0.5, 0.5], [1, 0, 0]], "work": [0, 1, "poisson(2)"], "L": 3},
            "mean_bound",
            "service",
            "3/(1-{})",
        ),
    ],
)
def test_an_expansion_leaves_an_error_of_the_next_order(precise, kind, values, result, vary, path):
    queue, order = sb.model(kind, **values), 4
    terms = queue.expand(result, order=order, vary=vary)
    true = queue.evaluate(result, digits=60, **{vary: path.format("1e-8")})
    series = sum(mpmath.mpf(term.evalf(60)) * mpmath.mpf("1e-8") ** power for power, term in terms.items())
    assert max(terms) == order
    assert abs(series - true) < 1e-35


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("result", ["prefactor", "mean_bound"])
def test_symbolic_expansions_agree_with_numeric_ones(kind, result):
    values = {name: sp.Rational(value) for name, value in VALUES[kind].items() if name != "s"}
    general, special = sb.model(kind).expand(result, order=1), sb.model(kind, **values).expand(result, order=1)
    assert {
        power: term.subs({sp.Symbol(n): v for n, v in values.items()}) for power, term in general.items()
    } == special


def test_formulas_print_as_an_author_writes_them(cli):
    assert cli("formula onoff mu --format text").out.count("/2") == 1
    assert r"e^{\theta (1 - 2 \sigma)}" in cli("formula onoff decay_rate").out
    x, y = sp.symbols("x y")
    steps = sb.Derivation("")
    assert steps.equal("halves", "", sp.Matrix([x / 4 + y / 4]), sp.Matrix([y])).statement.count("/4") == 1
    assert steps.equal("log", "", sp.log((1 + 1 / x) ** 2 / y), x).statement.startswith(r"\log\left(")


@pytest.mark.parametrize(("assume", "a", "worst"), [("a + d <= 1", "1/10", "floor(s) + 1"), ("a + d > 1", "4/5", "L")])
def test_an_assumption_drops_cases_and_keeps_the_value(cli, assume, a, worst):
    assert f"n^* = {worst}\n" in cli(f"formula onoff prefactor --format text --assume '{assume}'").out
    formula, values = (
        sb.model("onoff").formula("prefactor", assume=assume),
        {"a": a, "d": "2/5", "L": "10", "s": "15/2"},
    )
    assert not formula.has(sp.Piecewise)
    number = formula.subs({sp.Symbol(name): sp.Rational(value) for name, value in values.items()}).evalf()
    assert float(number) == pytest.approx(float(sb.model("onoff").evaluate("prefactor", **values)))


def test_an_assumption_that_is_false_or_idle_is_told(cli):
    assert "whole" not in cli("formula onoff tail_bound --assume 's is whole'").out
    assert "cannot hold" in cli("formula onoff prefactor a=0.7 d=0.6 --assume 'a + d <= 1'").err
    assert "settle no case" in cli("formula ou prefactor --assume 'm > 2'").err
    assert "cannot hold" in cli("formula onoff prefactor --assume a>0.6 --assume d>0.6 --assume a+d<=1").err


def test_a_hypothesis_is_named_until_it_is_assumed(cli):
    assert "only where L = 1" in cli("formula markov-chain tail_lower_bound transitions=[[1]] work=[poisson(p)]").err
    assert "s is whole and a + d ≤ 1" in cli("formula onoff explicit_bound").err
    assert cli("formula onoff explicit_bound s=40 --assume 'a + d < 1'").err == ""


ONOFF, MMINF = {"a": "0.03", "d": "0.045", "L": 20, "s": 12}, {"lambda": 2, "mu": 1, "a": 1, "s": 4}


@pytest.mark.parametrize(
    ("kind", "result", "assume", "values", "truth"),
    [
        ("onoff", "response_bound", (), ONOFF | {"delay": 1}, 1),
        ("onoff", "response_bound", "w <= 1", ONOFF | {"delay": 1}, 1),
        ("mminf", "cgf", (), MMINF | {"theta": 2}, float("inf")),
        ("mminf", "cgf", "theta > 0", MMINF | {"theta": 2}, float("inf")),
        ("mminf", "cgf", "theta < 0", MMINF | {"theta": -1}, 3),
        ("mminf", "transient_cgf", "theta > 0", MMINF | {"theta": 1, "time": 2}, 0),
        ("fluid-onoff", "mean_wait_bound", "s > 1", {"lambda": 1, "mu": 2, "a": "3/2", "L": 1, "s": 3}, 0),
    ],
)
@pytest.mark.filterwarnings("ignore:the assumptions settle no case")
def test_a_formula_holds_at_the_edges(kind, result, assume, values, truth):
    formula = sb.model(kind).formula(result, assume=assume)
    numbers = {symbol: sp.Rational(values[symbol.name]) for symbol in formula.free_symbols}
    assert float(formula.subs(numbers).evalf()) == pytest.approx(truth)


def test_nothing_happens_within_less_than_a_slot(cli):
    assert cli("formula onoff horizon_bound --format text").out.startswith("T_H = {0 if n < 1; ")


def test_a_sum_before_a_broken_line_keeps_its_brackets():
    x, y = sp.symbols("x y", positive=True)
    step = sb.Derivation("").equal("power", "", (x + y) ** 10, (x + y) * sp.expand((x + y) ** 9))
    assert r"= (y + x) \Bigl(" in step.statement


def test_nothing_runs_on_into_its_neighbour(cli):
    x, y = sp.symbols("x y", positive=True)
    steps = sb.Derivation("")
    slope = sp.diff(steps.define("f", x**3 + x), x)
    assert steps.equal("square", "", slope**2, (3 * x**2 + 1) ** 2).statement.startswith(r"(\partial_{x} f)^{2}")
    assert r"(\log x)/y" in steps.equal("log", "", sp.exp(y + sp.log(x) / y), x).statement
    assert r"\tilde{\lambda}(\theta)" in cli("formula gg1 cgf gap=exponential(lambda) work=1").out
    assert tex_to_text(r"e^{s \hat\gamma} \frac{\sum_{k} P_{kj}}{2}") == "e^(s γ̂) (Σ_k P_kj)/2"
