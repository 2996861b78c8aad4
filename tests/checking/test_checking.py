import pytest
import sympy as sp

import symbounds as sb

pytestmark = pytest.mark.quick
PLAIN_14 = "exp(-delta*b) * r^(-s/a) * ((λ*r + μ)/(λ + μ))^{}; r = (aL - s ρ)/(ρ (aL - s))"
LATEX_14 = r"e^{-\delta_L b} r_L^{-s/a} \left(\frac{\lambda_L r_L + \mu_L}{\lambda_L + \mu_L}\right)^POWER, \tag{14}"
SPELT_OUT_14 = "(turn_off*service/(turn_on*(peak*count - service)))**(-s/a) * (mu*a*L/((a*L - s)*(lambda + mu)))**{}"


@pytest.mark.parametrize(("power", "verdict"), [("2", "different"), ("L", "proved")])
@pytest.mark.parametrize("typed", ["plain", "latex", "spelt out"])
def test_duffield_and_daleys_14(cli, typed, power, verdict):
    formula = {
        "plain": PLAIN_14.format(power),
        "latex": LATEX_14.replace("POWER", power),
        "spelt out": SPELT_OUT_14.format(power),
    }[typed]
    result = "published_prefactor" if typed == "spelt out" else "published_tail_bound"
    run = cli(f"check fluid-onoff --result {result} --formula '{formula}'")
    assert (run.out.split(":")[0], run.status) == (verdict, int(verdict == "different")), run.err


def test_a_counterexample_is_simple_and_true():
    found = sb.check_formula(sb.model("ou"), "decay_rate", "beta (s - m)/sigma").counterexample
    assert all(len(value) <= 2 for value in found["at"].values())
    at = {name: float(value) for name, value in found["at"].items()}
    assert float(found["derived"]) == pytest.approx(float(sb.model("ou").evaluate("decay_rate", **at)))
    assert float(found["typed"]) == pytest.approx(at["reversion"] * (at["service"] - at["mean"]) / at["std"])


@pytest.mark.parametrize(
    ("kind", "result", "formula"),
    [
        ("mminf", "decay_rate", r"$$\delta = \frac{s\mu - a\lambda}{sa}.$$"),
        ("mminf", "published_tail_bound", r"\rho^{s/a} e^{(1-\rho)(s/a-\mu b/a)}"),
        ("ou", "prefactor", r"\exp\Bigl\{-\tfrac12 \bigl[{s-m \over \sigma}\bigr]^2\Bigr\}"),
        ("ou", "decay_rate", "β(s−m)/σ²"),
        ("ou", "load", sp.Symbol("m") / sp.Symbol("service")),
        ("onoff", "x_sigma", r"\frac{\sigma d}{a(1-\sigma)}"),
        ("onoff", "explicit_bound", r"x_\sigma^{-1} f(x_\sigma)^L y(x_{\sigma})^{1-b}"),
        (
            "onoff",
            "hui_prefactor",
            r"e^{-L \left(\sigma \log\frac{\sigma}{p} + (1-\sigma)\ln\frac{1-\sigma}{1-p}\right)}",
        ),
        ("ipp", "load", "L κ r a/((κ + μ) s)"),
    ],
)
def test_ways_of_writing_a_formula(kind, result, formula):
    assert sb.check_formula(sb.model(kind), result, formula).verdict == "proved"


@pytest.mark.parametrize("kind", ["fluid-onoff", "mminf", "ou"])
def test_our_own_latex_reads_back(kind):
    assert sb.check_formula(sb.model(kind), "tail_bound", sb.model(kind).latex("tail_bound")).verdict == "proved"


def test_assumptions_and_values_narrow_the_comparison():
    bursty = "((a e^mu_hat + d)/((a + d) e^(sigma mu_hat)))^L"
    assert sb.check_formula(sb.model("onoff"), "published_prefactor", bursty).verdict == "different"
    assert sb.check_formula(sb.model("onoff"), "published_prefactor", bursty, assume="a + d <= 1").verdict == "proved"
    assert sb.check_formula(sb.model("onoff"), "load", "L/1000", a=0.2, d=0.3, s=400).verdict == "proved"
    assert sb.check_formula(sb.model("onoff", a="p", d="2*p"), "load", "L/(3 s)").verdict == "proved"


def test_what_cannot_be_evaluated_is_undecided(cli):
    run = cli("check ou --result load --formula 'sqrt(m - s)' --json")
    assert (run.status, '"undecided"' in run.out) == (1, True)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("m/servise", "Did you mean 'service'?"),
        ("m/2s", "ambiguous"),
        (r"\int m", r"\int"),
        (r"\frac{m}{s", "closing"),
        (r"\log m s", "brackets"),
        ("", "cannot read"),
        ("{" * 999, "limit"),
    ],
)
def test_an_unreadable_formula_is_bad_input(formula, message):
    with pytest.raises(sb.InputError) as error:
        sb.check_formula(sb.model("ou"), "load", formula)
    assert message in str(error.value)


def test_each_cell_is_judged_at_its_own_digits(cli, tmp_path):
    table = tmp_path / "draft.csv"
    table.write_text(
        "Table 3;;\nL;Decay rate;x_max_bound\n84;0,0238;2,532e-2\n84;0,0239;2.5×10^-2\n200;1;1\n84;0,02380210837;\n",
        "utf-16",
    )
    run = cli(f"check onoff a=0.03 d=0.045 s=40 b=100 --table {table}")
    lines = [line.split() for line in run.out.splitlines()[1:6]]
    assert [line[-1] for line in lines] == ["match", "truncated", "mismatch", "match", "match"]
    assert lines[2][1:-1] == ["4", "decay_rate", "0.0239", "0.0238021"]
    assert (run.status, "line 5: the queue is unstable" in run.err) == (2, True)


def test_a_symbol_in_a_value_may_be_negative(cli):
    model = "check onoff a=1/2+h d=1/2 L=1 s=0.9 --result load --formula"
    assert cli(f"{model} '(1/2+abs(h))/(1+abs(h))/0.9' --assume 'h>-0.2'").out.startswith("different")
    assert cli(f"{model} '(1/2+h)/(1+h)/0.9'").out.startswith(("proved", "checked"))
    assert cli("check ou m=1 s=2 std=2*h beta=1/k --result decay_rate --formula '1/(4*abs(k)*h^2)'").out.startswith(
        "proved"
    )


def test_a_verdict_names_the_signs_that_it_assumes(cli):
    assert cli("check mminf --result cgf --formula 'λ θ a/(μ - θ a) - s θ'").out.endswith(", for μ/a > θ\n")
    model = "markov-chain transitions=[[0.5,0.5],[0.5,0.5]] work=[w,2] s=1.5"
    assert cli(f"check {model} --result load --formula '(abs(w)+2)/3'").out.strip().endswith(", for 0 < w")


def test_a_formula_that_is_nowhere_real_does_not_pass(cli):
    run = cli("check fluid-onoff --result load --formula 'L*a*lambda/((lambda+mu)*s)+log(-a)-log(-a)'")
    assert run.out.startswith("undecided")
    assert "no real value" in run.out
