"""Duffield (1994): the bound from the top eigenpair of a tilted kernel, for L slotted on-off sources."""

from pathlib import Path

import sympy as sp

import symbounds as sb

a, d, L, s, theta, z, eps = sp.symbols("a d L s theta z epsilon", positive=True)


def on_off(steps: sb.Derivation) -> list[tuple[str, sp.Expr, sp.Expr]]:
    """Each result's name, with its value here and in the package."""
    steps.section("The eigenpairs of an on-off source")
    kernel = sp.Matrix([[1 - a, a], [d, 1 - d]])
    (weights,) = (kernel.T - sp.eye(2)).nullspace()
    p, tilted = sp.simplify(weights[1] / sum(weights)), kernel * sp.diag(1, z)
    # At z = 1 the top eigenvalue is 1.
    pairs = sorted(tilted.eigenvects(), key=lambda pair: pair[0].subs({z: 1, a: 0.25, d: 0.25}))
    (low, _, _), (high, _, (vector,)) = pairs
    (radicand,) = (power.base for power in high.atoms(sp.Pow) if power.exp == sp.S.Half)
    tidy = sp.factor(radicand - 4 * a * d * z) + 4 * a * d * z
    root = steps.define("R", sp.sqrt(tidy).subs(z, sp.exp(theta)))

    def written(formula: sp.Expr) -> sp.Expr:
        return formula.subs(sp.sqrt(radicand), root).subs(z, sp.exp(theta))

    top, second = steps.define("Lambda", written(high)), steps.define("second", written(low), r"\Lambda_{-}")
    mu = steps.define("mu", sp.log(sp.factor(written(vector[1] / vector[0]))))
    column = sp.Matrix([1, sp.exp(mu)])
    sentence = "The chain is its own reversal. Tilt its kernel by $e^{\\theta}$ for each unit of work."
    steps.equal("eigenpair", sentence, sp.MatMul(written(tilted), column), sp.MatMul(top, column), source="4.5")
    steps.less("top", "The other eigenvalue is smaller.", second, top)
    cumulant = steps.define("cumulant", L * sp.log(top) - s * theta, r"\lambda")
    prefactor = (1 - p + p * sp.exp(mu)) ** L * sp.exp(-s * mu)
    steps.cite(
        "doob",
        "Independent sources multiply their eigenvalues and eigenvectors. The queue grows only with more than $s$ "
        "of them on, and $\\mu > 0$ since $a + d < 1$. So wherever the cumulant is not positive:",
        r"@ \le 0 \Rightarrow \mathbb{P}[Q \ge b] \le @ \, e^{-\theta b}",
        cumulant,
        prefactor,
        source="Theorem 3; (4.6)",
    )

    steps.section("The decay rate in heavy traffic")
    # The characteristic equation gives the cumulant's series, without a square root.
    slope, bend = sp.symbols("slope bend")
    equation = (tilted.subs(z, sp.exp(theta)) - sp.exp(slope * theta + bend * theta**2 / 2) * sp.eye(2)).det()
    terms = sp.series(equation, theta, 0, 3).removeO()
    (solved,) = sp.solve([terms.coeff(theta, 1), terms.coeff(theta, 2)], [slope, bend], dict=True)
    variance = steps.define("variance", sp.factor(solved[bend]), "v")
    for order, (name, value) in enumerate({"mean": solved[slope], "variance": variance}.items(), 1):
        sentence = f"This derivative of $\\log \\Lambda$ at 0 is one source's {name} for each slot of a long time."
        steps.equal(name, sentence, sp.diff(sp.log(top), theta, order), value, at={theta: 0})
    (rate,) = sp.solve(L * (solved[slope] + variance * theta / 2) - L * p / (1 - eps), theta)
    first = steps.define("first", sp.factor(sp.limit(rate / eps, eps, 0)), "c_1")
    sentence = "At the load $1 - \\epsilon$ the decay rate is about $c_1 \\epsilon$, which is Kingman's approximation."
    steps.equal("kingman", sentence, first, 2 * p / variance)

    link = sb.model("onoff", turn_on=a, turn_off=d, count=L, service=s)
    own = {"eigenvalue": top * sp.exp(-s * theta / L), "mu": mu, "cgf": cumulant}
    compared = [(name, value, link.formula(name, theta=theta)) for name, value in own.items()]
    # At the decay rate exp(θs/L) is the top eigenvalue, which the first row of the eigenpair gives.
    published = link.formula("published_prefactor", assume="a + d <= 1").xreplace({link.formula("decay_rate"): theta})
    served = {sp.exp(s * theta / L): (written(tilted) * column)[0]}
    compared.append(
        ("published_prefactor, with its decay rate as the tilt,", prefactor, sp.powsimp(published.subs(served)))
    )
    return [*compared, ("first term of decay_rate", first, link.expand("decay_rate", order=1)[1])]


def derive() -> sb.Derivation:
    ranges = [sb.Range(a, 0, 1), sb.Range(d, 0, 1 - a), sb.Range(L), sb.Range(s, L * a / (a + d), L), sb.Range(theta)]
    steps = sb.Derivation("Duffield (1994), derived in SymPy", ranges)
    compared = on_off(steps)
    steps.section("The package's formulas")
    for name, own, packaged in compared:
        steps.equal(f"package-{name}", f"The package's {name} is the same.", own, packaged)
    return steps


def markdown(steps: sb.Derivation) -> str:
    return "\n".join(piece.render("markdown") for piece in (steps, sb.verify("duffield-1994")))


if __name__ == "__main__":
    derivation = derive()
    Path(__file__).with_suffix(".md").write_text(markdown(derivation), encoding="utf-8")
    raise SystemExit(not derivation.passed)
