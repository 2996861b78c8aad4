"""Buffet and Duffield (1994): an explicit bound for L slotted on-off sources at the service s = σL."""

from pathlib import Path

import sympy as sp

import symbounds as sb

a, d, L, sigma, x, b, eps = sp.symbols("a d L sigma x b epsilon", positive=True)
#: Figure number: sources and largest buffer, for the loads 0.84 and 0.94.
FIGURES = {1: (84, 400), 2: (94, 1000)}


def derive() -> sb.Derivation:
    kernel = sp.Matrix([[1 - a, a], [d, 1 - d]])
    (weights,) = (kernel.T - sp.eye(2)).nullspace()
    law = sp.simplify(weights / sum(weights))
    ranges = [sb.Range(a, 0, 1), sb.Range(d, 0, 1 - a), sb.Range(sigma, law[1], 1), sb.Range(L), sb.Range(x, 1)]
    steps = sb.Derivation("Buffet and Duffield (1994), derived in SymPy", [*ranges, sb.Range(b)])

    steps.section("A martingale")
    p = steps.define("p", law[1])
    sentence = "A source turns on with the chance $a$ and off with the chance $d$. It is on a share $p$ of the time."
    steps.equal("law", sentence, sp.MatMul(kernel.T, sp.Matrix([1 - p, p])), sp.Matrix([1 - p, p]))

    tilt, growth = sp.symbols("y growth", positive=True)
    vector = sp.Matrix([1, x / tilt])
    (solved,) = sp.solve(kernel * sp.diag(1, tilt) * vector - growth * vector, [tilt, growth], dict=True)
    y_of_x = sp.factor(solved[tilt])
    y, top = steps.define("y", y_of_x), steps.define("Lambda", solved[growth])
    steps.equal(
        "eigenvector",
        "Weigh each unit of work by $y$, and ask for the eigenvector $(1, x/y)$. That fixes $y$ and the eigenvalue.",
        sp.MatMul(kernel * sp.diag(1, y), vector.subs(tilt, y)),
        sp.MatMul(top, vector.subs(tilt, y)),
    )
    steps.less("rising", "The eigenvector rises with the state, since $a + d < 1$.", y, x)

    steps.section("The bound")
    f_of_x = (law[0] + law[1] * x) / x**sigma
    f = steps.define("f", sp.together(f_of_x))
    steps.equal(
        "start",
        "One source's martingale has this mean after the first slot, times a factor for its share of the service.",
        (1 - p + p * x / y) * top / y**sigma,
        f * (x / y) ** sigma,
    )
    steps.cite(
        "doob",
        "The queue first passes $b$ with at least $\\sigma L + 1$ sources on. So for whole $\\sigma L$ and $b$, "
        "and wherever $\\Lambda \\le y^{\\sigma}$:",
        r"\mathbb{P}[Q \ge b] \le @",
        f**L * y ** (1 - b) / x,
        source="Doob's maximal inequality; Theorem 1",
    )

    steps.section("Its least prefactor")
    (best,) = sp.solve(sp.numer(sp.together(sp.expand(x * f_of_x.diff(x) * x**sigma))), x)
    x_sigma = steps.define("x_sigma", sp.factor(best))
    steps.equal("stationary-point", "The factor $f$ is least at $x_{\\sigma}$.", sp.diff(f, x), 0, at={x: best})
    hui = steps.define("hui", sp.factor(law[0] + law[1] * best) ** L / x_sigma ** (sigma * L), r"\varphi_{H}")
    entropy = sigma * sp.log(sigma / p) + (1 - sigma) * sp.log((1 - sigma) / (1 - p))
    sentence = "There $f^L$ is Hui's bound for a link without a buffer, whose exponent is a relative entropy."
    steps.equal("hui", sentence, sp.log(hui), -L * entropy)
    y_best = sp.factor(y_of_x.subs(x, best))
    y_sigma = steps.define("y_sigma", y_best)
    steps.less("decays", "The bound falls with the buffer, since the queue is stable.", 1, y_sigma)
    sentence = "The tilt is allowed there."
    steps.at_most("allowed", sentence, solved[growth].subs(x, x_sigma), y_sigma**sigma, source="Theorem 2")

    steps.section("The mean queue in heavy traffic")
    mean = steps.define("mean", 1 / (y_sigma - 1), "m")
    steps.cite(
        "sum",
        "With whole $\\sigma L$ the queue is whole, and its mean is the sum of the tails:",
        r"\mathbb{E}[Q] \le @",
        mean,
        source="Theorem 2",
    )
    near_full = sp.factor(1 / (y_best.subs(sigma, law[1] + eps) - 1))
    series = sp.series(near_full, eps, 0, 3).removeO()
    expansion = sum(sp.factor(series.coeff(eps, power)) * eps**power for power in range(-1, 3))
    sentence = "In the spare service $\\epsilon = \\sigma - p$ of one source, the series has three terms and no more."
    spare = [sb.Range(eps, 0, 1 - law[1])]
    steps.equal("expansion", sentence, near_full, expansion, given=spare, source="(3.2)")
    kingman = law[0] * law[1] / (2 * eps)
    steps.equal(
        "against-kingman",
        "Kingman's bound for Bernoulli sources is a slot's variance over twice the spare service. "
        "Burstiness multiplies it, in the limit, by this.",
        steps.define("ratio", sp.factor(sp.limit(near_full / kingman, eps, 0)), "R"),
        2 / (a + d),
        source="(3.3)",
    )

    steps.section("The package's formulas")
    link = sb.model("onoff", turn_on=a, turn_off=d, count=L, service=sigma * L)
    hypotheses = ["a + d <= 1", "service is whole"]
    for name, own in {
        "x_sigma": x_sigma,
        "hui_prefactor": hui,
        "explicit_decay_rate": sp.log(y_sigma),
    }.items():
        steps.equal(name, f"The package's {name} is the same.", own, link.formula(name))
    packaged = link.formula("published_mean_bound", assume=hypotheses)
    steps.equal("published_mean_bound", "The package's published_mean_bound is the same.", mean, packaged)
    bound = hui * y_sigma ** (1 - b) / x_sigma
    steps.equal(
        "explicit_bound",
        "So is its explicit_bound.",
        bound,
        link.formula("explicit_bound", assume=hypotheses, buffer=b),
    )
    return steps


def figure_name(number: int) -> str:
    return f"buffet_duffield_1994_figure_{number}.svg"


def markdown(steps: sb.Derivation) -> str:
    pieces = [steps.render("markdown"), sb.verify("buffet-duffield-1994").render("markdown")]
    pieces.append("# The figures, with the exact tail in place of simulation\n")
    pieces += [f"![Figure {n}: {count} sources at service 40]({figure_name(n)})\n" for n, (count, _) in FIGURES.items()]
    return "\n".join(pieces)


def draw(folder: Path) -> None:
    for number, (count, last) in FIGURES.items():
        link = sb.Queue(count * sb.OnOff(turn_on=0.03, turn_off=0.045), service=40)
        curves = ["explicit_bound", "x_max_bound", "exact_tail"]
        sb.plot(link, folder / figure_name(number), results=curves, buffer=f"1:{last + 1}:{last // 100}")


if __name__ == "__main__":
    derivation = derive()
    Path(__file__).with_suffix(".md").write_text(markdown(derivation), encoding="utf-8")
    draw(Path(__file__).parent)
    raise SystemExit(not derivation.passed)
