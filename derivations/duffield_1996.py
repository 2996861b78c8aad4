"""Duffield (1996): the offset of the loss curve for many interrupted Poisson sources, and Figures 2 to 4."""

from pathlib import Path

import sympy as sp

import symbounds as sb

kappa, mu, r, a, s, theta, delta = sp.symbols("kappa mu r a s theta delta", positive=True)
EXAMPLE = sb.model("ipp", turn_on=0.1, turn_off=0.1, rate=1, size=1, count=1, service=1)
FOLDER = Path(__file__).parent
CAPTIONS = {
    2: "The shape function just after all sources were seen on or off, and without that knowledge.",
    3: "The offset 100 units of time after all sources were seen on, with its three approximations.",
    4: "The step moves outward after all sources were seen off. The curves are the approximation (4.2).",
}


def derive() -> sb.Derivation:
    steps = sb.Derivation("Duffield (1996), derived in SymPy", map(sb.Range, (kappa, mu, r, a, s, theta, delta)))
    steps.section("The cumulant")
    generator, law = sp.Matrix([[-kappa, kappa], [mu, -mu]]), sp.Matrix([mu, kappa]) / (kappa + mu)
    tilted = generator + sp.diag(0, r * (sp.exp(a * theta) - 1)) - s * theta * sp.eye(2)
    example = {kappa: sp.Rational(1, 10), mu: sp.Rational(1, 10), r: 1, a: 1, s: 1}
    top = max(tilted.eigenvals(), key=lambda value: value.subs(example).subs(theta, 1))
    cumulant = steps.define("cumulant", top, r"\lambda")
    steps.equal(
        "eigenvalue",
        "A source turns on at the rate $\\kappa$ and off at $\\mu$. While on, it sends work $a$ at the rate $r$, and "
        "it has the service $s$. Its cumulant is the top eigenvalue of the tilted generator.",
        sp.expand((tilted - sp.Symbol("c") * sp.eye(2)).det()).collect(sp.Symbol("c")).subs(sp.Symbol("c"), cumulant),
        0,
    )

    steps.section("The offset")
    # The decay rate δ has no closed form. But the rate of arrivals that gives any δ has one.
    (arrivals,) = sp.solve(tilted.subs(theta, delta).det(), r)
    at_rate = {r: sp.factor(arrivals), theta: delta}
    balanced = sp.simplify(tilted.subs(at_rate))
    (_, _, (right,)), (other, _, _) = sorted(balanced.eigenvects(), key=lambda pair: pair[0] != 0)
    right = sp.simplify(right / right[0])
    sentence = "Write $r$ in terms of the decay rate $\\delta$. There the top eigenvalue is 0, with this eigenvector."
    steps.equal("decay-rate", sentence, sp.MatMul(tilted.subs(theta, delta), right), sp.zeros(2, 1), at={r: at_rate[r]})
    steps.less("gap", "The other eigenvalue is negative.", sp.factor(other), 0)
    (left,) = balanced.T.nullspace(simplify=True)
    lasting = sp.simplify(right * left.T / left.dot(right))
    sentence = "So over a long time the tilted chain tends to this projection, which the generator takes to 0."
    steps.equal("projection", sentence, sp.MatMul(balanced, lasting), sp.zeros(2))
    steps.equal("idempotent", "It is its own square.", sp.MatMul(lasting, lasting), lasting)
    offset = steps.define("nu", -sp.log(sp.factor(sum(law.T * lasting))))
    given_on = steps.define("nu_on", -sp.log(sp.factor(sum(lasting[1, :]))))
    steps.cite(
        "offset",
        "The loss curve of $L$ sources is about $e^{-L I(b)}$. Its offset is minus the logarithm of what the moment "
        "$\\mathbb{E}[e^{\\delta W_t}]$ tends to, from the stationary law or from the state on.",
        r"I(b) - \delta b \to @, \qquad I_{\mathrm{on}}(b) - \delta b \to @",
        *(offset, given_on),
        source="Theorem 2",
    )
    slope = left.dot(tilted.diff(theta).subs(at_rate) * right) / left.dot(right)
    speed = steps.define("speed", sp.factor(slope + s) - s, r"\lambda'")
    sentence = "The step in the offset moves at the slope of the cumulant."
    steps.equal("speed", sentence, sp.diff(cumulant, theta), speed, at=at_rate)

    steps.section("The example of section 6")
    root = steps.root("example_rate", top.subs(example), theta, tex=r"\hat\delta")
    sentence = "With $\\kappa = \\mu = 1/10$ and $r = a = s = 1$ the offset is 0.35298, which the paper cuts to 0.352."
    value = -sp.log(sp.factor(sum(law.T * lasting))).subs(example).subs(delta, root)
    steps.less("example", sentence, abs(value - sp.Rational("0.35298")), sp.Rational("0.000005"))

    steps.section("The package's formulas")
    source = sb.model("ipp", turn_on=kappa, turn_off=mu, rate=r, size=a, count=1, service=s)
    steps.equal("cgf", "The package's cgf is the same.", cumulant, source.formula("cgf", theta=theta))
    (its_root,) = source.formula("decay_rate").atoms(sb.ImplicitRoot)
    equation, *ends = its_root.args
    steps.equal("package-root", "Its decay rate is the positive root of that.", cumulant, equation(theta))
    known = {its_root: delta} if ends == [0, sp.oo] else {}
    for name, own, seen in (
        ("offset", offset, {}),
        ("conditioned_offset", given_on, {"state": "on"}),
        ("step_speed", speed, {}),
    ):
        packaged = source.formula(name, **seen).xreplace(known)
        steps.equal(f"package-{name}", f"So is its {name}, at that root.", own, packaged, at={r: at_rate[r]})
    return steps


def figure_path(number: int) -> Path:
    return FOLDER / f"duffield_1996_figure_{number}.svg"


def markdown(steps: sb.Derivation) -> str:
    figures = [
        f"![Figure {number}]({figure_path(number).name})\n\nFigure {number}. {caption}\n"
        for number, caption in CAPTIONS.items()
    ]
    sections = steps, sb.verify("duffield-1996")
    return "\n".join([*(section.render("markdown") for section in sections), "# The figures of section 6\n", *figures])


def curve(result: str, levels: list[float], **seen: object) -> list[float]:
    return [float(EXAMPLE.evaluate(result, level=level, digits=8, **seen)) for level in levels]


def levels_up_to(highest: int, points: int) -> list[float]:
    return [highest * step / points for step in range(1, points + 1)]


def figure_2(axes) -> None:
    levels = levels_up_to(10, 100)
    for label, seen in (("all on", {"state": "on"}), ("stationary", {}), ("all off", {"state": "off"})):
        axes.plot(levels, [-value for value in curve("shape", levels, **seen)], label=label)
    axes.set_ylabel("$-I(b)$")


def figure_3(axes) -> None:
    levels, rate = levels_up_to(60, 200), float(EXAMPLE.evaluate("decay_rate"))
    for result, label, style in (
        ("shape", "shape function", "-"),
        ("approximate_shape", "approximation (4.2)", "--"),
        ("full_heuristic", "full heuristic (4.3), an approximation", "-."),
        ("rough_heuristic", "rough heuristic (4.1), an approximation", ":"),
    ):
        values = curve(result, levels, state="on", elapsed=100)
        axes.plot(
            levels, [value - rate * level for value, level in zip(values, levels, strict=True)], style, label=label
        )
    axes.set_ylabel(r"$I_{\mathrm{on},100}(b) - \delta b$")


def figure_4(axes) -> None:
    levels = levels_up_to(40, 160)
    for elapsed in (20, 40, 60, 80):
        values = curve("approximate_shape", levels, state="off", elapsed=elapsed)
        axes.plot(levels, [-value for value in values], label=f"$u = {elapsed}$")
    axes.set_ylabel(r"$-I_{\mathrm{off},u}(b)$, approximated by (4.2)")


def draw() -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    for number, plot in ((2, figure_2), (3, figure_3), (4, figure_4)):
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        plot(axes)
        axes.set_xlabel("buffer for each source, $b$")
        axes.margins(x=0)
        axes.legend(frameon=False, fontsize="small")
        # A fixed salt and no date keep the file the same from run to run.
        with rc_context({"svg.hashsalt": "symbounds"}):
            figure.savefig(figure_path(number), metadata={"Date": None})


if __name__ == "__main__":
    derivation = derive()
    Path(__file__).with_suffix(".md").write_text(markdown(derivation), encoding="utf-8")
    draw()
    raise SystemExit(not derivation.passed)
