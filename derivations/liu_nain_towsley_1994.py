"""Liu, Nain and Towsley (1994): Kingman's two coefficients, and their form for a queue that a chain modulates."""

from pathlib import Path

import sympy as sp

import symbounds as sb

theta, x, t, y = sp.symbols("theta x t y", positive=True)
#: A result's name, with its value here and in the package.
Compared = tuple[str, sp.Expr, sp.Expr]


def step_density(work: sp.Expr, arrival_rate: sp.Expr) -> sp.Expr:
    """Of work less an exponential gap, at y > 0. `work` is a density in y."""
    return sp.simplify(sp.integrate(work.subs(y, y + t) * arrival_rate * sp.exp(-arrival_rate * t), (t, 0, sp.oo)))


def beyond(density: sp.Expr, tilt: sp.Expr) -> sp.Expr:
    """E[exp(tilt·(step - x)); step > x]."""
    return sp.simplify(sp.integrate(sp.expand(density.subs(y, x + t) * sp.exp(tilt * t)), (t, 0, sp.oo)))


def compared(label: str, queue: sb.Queue, rate: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> list[Compared]:
    own = {"decay_rate": rate, "lower_prefactor": lower, "upper_prefactor": upper}
    solves, known = [], {}
    # Where the package names the rate as a root between two ends, the rate found here must be that root.
    for root in queue.formula("decay_rate").atoms(sb.ImplicitRoot):
        equation, low, high = root.args
        known = {root: own.pop("decay_rate")} if low < rate < high else {}
        solves = [(f"equation for the rate with {label}", sp.S.Zero, equation(rate))]
    return solves + [(f"{name} with {label}", own[name], queue.formula(name).xreplace(known)) for name in own]


def one_state(steps: sb.Derivation) -> list[Compared]:
    steps.section("Kingman's coefficients")
    arrivals, work = sp.Rational(4, 5), 9 * y * sp.exp(-3 * y)
    transform = sp.laplace_transform(work, y, t, noconds=True).subs(t, -theta) * arrivals / (arrivals + theta)
    rate = min(sp.solve(transform - 1, theta))
    steps.equal(
        "root",
        "Customers come at the rate 4/5, and each brings two stages of work at the rate 3. A step is that work less "
        "a gap. The decay rate is the least positive tilt at which its transform is 1.",
        transform,
        1,
        at={theta: rate},
    )
    density = step_density(work, arrivals)
    plain, tilted = steps.define("N", beyond(density, 0)), steps.define("D", beyond(density, rate))
    ratio = sp.factor(beyond(density, 0) / beyond(density, rate))
    sentence = "Let $N$ be the chance of a step above $x$, and $D$ the same with its excess tilted."
    steps.equal("ratio", sentence, plain / tilted, ratio)
    steps.less("rising", "That ratio rises, so its extremes are at the ends.", 0, sp.factor(ratio.diff(x)))
    lower, upper = steps.define("c", sp.limit(ratio, x, 0)), steps.define("d", sp.limit(ratio, x, sp.oo))
    steps.at_most("between", "It lies between these.", sp.Matrix([lower, ratio]), sp.Matrix([ratio, upper]))
    statement = r"@ \, e^{-\theta b} \le \mathbb{P}[Q \ge b] \le @ \, e^{-\theta b}"
    steps.cite("kingman", "So does the tail, over its decay.", statement, lower, upper, source="Kingman 1970")
    queue = sb.model("gg1", gap="exponential(4/5)", work="erlang(2, 3)", service=1)
    return compared("one state", queue, rate, lower, upper)


def modulated(steps: sb.Derivation) -> list[Compared]:
    steps.section("Their generalisation")
    kernel, arrivals, speed = sp.Matrix([[10, 5], [6, 9]]) / 15, [sp.S(1), sp.S(5)], 3
    (weights,) = (kernel.T - sp.eye(2)).nullspace()
    law = weights / sum(weights)
    tilted = sp.diag(*(speed / (speed - theta) * own / (own + theta) for own in arrivals)) * kernel
    rate = min(sp.solve((tilted - sp.eye(2)).det(), theta))
    _, _, (left,) = max(tilted.subs(theta, rate).T.eigenvects(), key=lambda pair: pair[0])
    left /= sum(left)
    steps.equal(
        "left-eigenvector",
        "Now a chain moves once for each customer, and makes the rate of the next gap 1 or 5. Work is one stage at "
        "the rate 3. At the decay rate, the tilted kernel keeps this row.",
        sp.MatMul(left.T, tilted),
        left.T,
        at={theta: rate},
    )
    densities = [step_density(speed * sp.exp(-speed * y), own) for own in arrivals]
    plain = kernel.T * sp.diag(*(beyond(density, 0) for density in densities)) * law
    weighed = kernel.T * sp.diag(*(beyond(density, rate) for density in densities)) * left
    ratios = sp.Matrix([sp.simplify(top / bottom) for top, bottom in zip(plain, weighed, strict=True)])
    steps.equal(
        "ratios",
        "Each next state has its own ratio. It weighs $N$ by the stationary law, and $D$ by that row. "
        "Exponential work has no memory, so the level drops out.",
        sp.MatMul(sp.diag(*ratios), weighed),
        plain,
        source="(31) and (33)",
    )
    lower, upper = steps.define("c_2", min(ratios)), steps.define("d_2", max(ratios))
    statement = r"@ \, e^{-\theta b} \le \mathbb{P}[Q \ge b] \le @ \, e^{-\theta b}"
    steps.cite("both-sides", "The least and the greatest bound the tail.", statement, lower, upper, source="section 2")
    cheap = max(entry / own for entry, own in zip(law, left, strict=True))
    steps.less("cheap", "The cheap coefficient, the greatest of the law over the row, is looser.", upper, cheap)
    queue = sb.model(
        "gg1", transitions=kernel, gap="[exponential(1), exponential(5)]", work="exponential(3)", service=1
    )
    return compared("two states", queue, rate, lower, upper)


def derive() -> sb.Derivation:
    steps = sb.Derivation("Liu, Nain and Towsley (1994), derived in SymPy", [sb.Range(x)])
    results = [*one_state(steps), *modulated(steps)]
    steps.section("The package's formulas")
    for name, own, packaged in results:
        steps.equal(name, f"The package's {name} is the same.", own, packaged)
    return steps


def markdown(steps: sb.Derivation) -> str:
    return "\n".join(piece.render("markdown") for piece in (steps, sb.verify("liu-nain-towsley-1994")))


if __name__ == "__main__":
    derivation = derive()
    Path(__file__).with_suffix(".md").write_text(markdown(derivation), encoding="utf-8")
    raise SystemExit(not derivation.passed)
