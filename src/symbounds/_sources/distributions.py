"""Distributions of work, sizes and times. Each is a SymPy node, so its arguments take values later."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy as sp

from symbounds._algebra.linear import leading_minors, shifted, solve_linear
from symbounds._algebra.parser import FUNCTIONS, Functions, read_formula, read_value
from symbounds._algebra.rewrite import power, substitute
from symbounds._algebra.solving import factored
from symbounds._algebra.special import expm1, expm1mx, log1p
from symbounds._algebra.symbols import Expr, Part, Root, Truth, Variable, greatest, inputs, least
from symbounds._errors import InputError, NotAvailableError, shortened
from symbounds._sources.graphs import reachable, successors
from symbounds._sources.parameters import COUNTING, NOT_NEGATIVE, POSITIVE, PROBABILITY, REAL, Rule, show
from symbounds._sources.tilted_moment import TiltedMoment

MOST_PHASES = 50
_MOST_PHASES_WITH_LOOPS = 6
_ZERO, _ONE = sp.S.Zero, sp.S.One
_CHANCE = Rule("a probability in (0, 1]", lambda value: (value > 0) & (value <= 1))

PhaseForm = tuple[list[Expr], list[list[Expr]]]


class Distribution(sp.Basic):
    """`signature` gives each argument's name, rule and depth: 0 for a number, 1 a list, 2 a matrix.

    A symbol in a probability or a rate is taken to be positive, and `conditions` says so.
    """

    name: ClassVar[str]
    signature: ClassVar[tuple[tuple[str, Rule, int], ...]]

    def __new__(cls, *arguments: Any) -> Self:
        if len(arguments) != len(cls.signature):
            raise InputError(f"write {cls.name}({', '.join(name for name, _, _ in cls.signature)})")
        nested = (
            _nested(f"{name} of {cls.name}", value, rule, depth)
            for value, (name, rule, depth) in zip(arguments, cls.signature, strict=True)
        )
        distribution: Self = sp.Basic.__new__(cls, *nested)
        distribution._check()
        return distribution

    def _check(self) -> None:
        """Refuse arguments that do not fit together."""

    def _sympystr(self, printer: Any) -> str:
        def written(value: Any) -> str:
            return f"[{', '.join(map(written, value))}]" if isinstance(value, sp.Tuple) else str(printer._print(value))

        return f"{self.name}({', '.join(map(written, self.args))})"

    @property
    def conditions(self) -> Iterator[Truth]:
        """What symbolic arguments must satisfy for the formulas to hold."""
        for value, (_, rule, _) in zip(self.args, self.signature, strict=True):
            for entry in sp.flatten([value]):
                if inputs(entry):
                    yield rule.holds(entry) & (entry > 0 if rule in (PROBABILITY, NOT_NEGATIVE) else True)

    def mgf(self, theta: Expr) -> Expr:
        """E[exp(θX)], for θ below `abscissa`."""
        raise NotImplementedError

    def growth(self, theta: Expr) -> Expr:
        """mgf - 1, in a form that does not cancel near θ = 0."""
        return expm1(self.cgf(theta))

    def cgf(self, theta: Expr) -> Expr:
        """log mgf, in a form that does not cancel near θ = 0. A subclass gives this or `growth`."""
        return log1p(self.growth(theta))

    @cached_property
    def mean(self) -> Expr:
        theta = sp.Dummy()
        return factored(substitute(self.mgf(theta).diff(theta), {theta: 0}))

    def laplace(self, z: Expr, order: int = 0) -> Expr:
        """E[X^order·exp(-zX)], which for z > 0 exists for every X >= 0."""
        theta = sp.Dummy()
        return substitute(self.mgf(theta).diff(theta, order) if order else self.mgf(theta), {theta: -z})

    def log_laplace(self, z: Expr) -> Expr:
        return self.cgf(-z)

    def moment(self, order: int) -> Expr:
        return factored(self.laplace(_ZERO, order))

    #: Whether the law is known to be a constant or to have a log-concave density.
    is_log_concave = False
    #: The supremum of the θ at which the mgf is finite, and the ends of the support.
    abscissa: Expr = sp.oo
    lowest: Expr = _ZERO
    highest: Expr = sp.oo
    #: The values and their probabilities, where they are finitely many.
    atoms_and_weights: Sequence[tuple[Expr, Expr]] | None = None
    #: The initial vector and the subgenerator, where the distribution is of phase type.
    phases: PhaseForm | None = None


def _nested(name: str, value: Any, rule: Rule, depth: int) -> Any:
    if depth == 0:
        if not isinstance(value, Expr):
            raise InputError(f"{name} must be one number")
        rule.check(name, read_formula(value))
        return value
    if not isinstance(value, list | sp.Tuple) or not len(value):
        raise InputError(f"{name} must be a list{' of rows' * (depth > 1)}, such as [0.5, 0.5]")
    return sp.Tuple(*(_nested(name, item, rule, depth - 1) for item in value))


def _check_weights(owner: str, weights: Sequence[Expr], others: Sequence[Expr]) -> None:
    if len(weights) != len(others):
        raise InputError(f"the two lists of {owner} have {len(weights)} and {len(others)} entries, and must match")
    total = factored(sp.Add(*weights))
    if not inputs(total) and total != 1:
        raise InputError(f"the probabilities of {owner} sum to {show(total)}, not 1")


def _possible(owner: str, values: Sequence[Expr], weights: Sequence[Expr]) -> list[tuple[Expr, Expr]]:
    if factored(sp.Add(*weights)) != 1:
        raise InputError(
            f"the probabilities of {owner} must sum to 1 whatever their symbols are: write the last as 1 less the "
            "others"
        )
    return [(value, weight) for value, weight in zip(values, weights, strict=True) if weight != 0]


def largest(values: Sequence[Expr]) -> Expr:
    return sp.oo if sp.oo in values else greatest(*values)


def smallest(values: Sequence[Expr]) -> Expr:
    return least(*[value for value in values if value != sp.oo] or [sp.oo])


class _Finite(Distribution):
    atoms_and_weights: Sequence[tuple[Expr, Expr]]
    lowest = property(lambda self: smallest([value for value, _ in self.atoms_and_weights]))
    highest = property(lambda self: largest([value for value, _ in self.atoms_and_weights]))

    def mgf(self, theta: Expr) -> Expr:
        return sp.Add(*(weight * sp.exp(theta * value) for value, weight in self.atoms_and_weights))

    def growth(self, theta: Expr) -> Expr:
        return sp.Add(*(weight * expm1(theta * value) for value, weight in self.atoms_and_weights))

    def cgf(self, theta: Expr) -> Expr:
        if len(self.atoms_and_weights) == 1:
            return theta * self.highest
        top = Part("largest_exponent", "M", greatest(theta * self.lowest, theta * self.highest))
        scaled = sp.Add(*(weight * sp.exp(theta * value - top) for value, weight in self.atoms_and_weights))
        near_zero = (top < 300) & (self.growth(theta) > -sp.S.Half)
        return sp.Piecewise((log1p(self.growth(theta)), near_zero), (top + sp.log(scaled), True))


class Constant(_Finite):
    name, signature = "constant", (("value", REAL, 0),)
    is_log_concave = True
    atoms_and_weights = property(lambda self: [(self.args[0], _ONE)])
    mean = property(lambda self: self.args[0])

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.args[0]))


class Bernoulli(_Finite):
    name, signature = "bernoulli", (("p", PROBABILITY, 0),)
    atoms_and_weights = property(lambda self: _possible(self.name, (_ZERO, _ONE), (1 - self.args[0], self.args[0])))


class Discrete(_Finite):
    name, signature = "discrete", (("values", REAL, 1), ("probabilities", PROBABILITY, 1))
    atoms_and_weights = cached_property(lambda self: _possible(self.name, *self.args))

    def _check(self) -> None:
        _check_weights(self.name, self.args[1], self.args[0])


class Poisson(Distribution):
    name, signature = "poisson", (("mean", NOT_NEGATIVE, 0),)
    highest = property(lambda self: _ZERO if self.args[0] == 0 else sp.oo)

    def mgf(self, theta: Expr) -> Expr:
        return sp.exp(self.args[0] * (sp.exp(theta) - 1))

    def cgf(self, theta: Expr) -> Expr:
        return self.args[0] * expm1(theta)


class Geometric(Distribution):
    """The number of trials up to and including the first success: 1, 2, ..., with mean 1/p."""

    name, signature = "geometric", (("p", _CHANCE, 0),)
    lowest = _ONE
    highest = property(lambda self: _ONE if self.args[0] == 1 else sp.oo)
    abscissa = property(lambda self: sp.oo if self.args[0] == 1 else -log1p(-self.args[0]))

    @property
    def conditions(self) -> Iterator[Truth]:
        return iter([(p > 0) & (p < 1) for p in self.args if inputs(p)])

    def mgf(self, theta: Expr) -> Expr:
        return self.args[0] * sp.exp(theta) / (1 - (1 - self.args[0]) * sp.exp(theta))

    def cgf(self, theta: Expr) -> Expr:
        return theta - log1p(-(1 - self.args[0]) / self.args[0] * expm1(theta))


class Uniform(Distribution):
    name, signature = "uniform", (("lo", REAL, 0), ("hi", REAL, 0))
    is_log_concave = True
    lowest, highest = property(lambda self: self.args[0]), property(lambda self: self.args[1])
    mean = property(lambda self: (self.lowest + self.highest) / 2)

    def _check(self) -> None:
        POSITIVE.check("hi - lo of uniform", self.highest - self.lowest)

    @property
    def conditions(self) -> Iterator[Truth]:
        return iter([self.lowest < self.highest] if inputs(self) else [])

    def mgf(self, theta: Expr) -> Expr:
        return (sp.exp(theta * self.highest) - sp.exp(theta * self.lowest)) / (theta * (self.highest - self.lowest))

    def moment(self, order: int) -> Expr:
        return sp.Add(*(self.lowest**k * self.highest ** (order - k) for k in range(order + 1))) / (order + 1)

    def cgf(self, theta: Expr) -> Expr:
        width = theta * (self.highest - self.lowest)
        return sp.Piecewise(
            (theta * self.highest + sp.log(-expm1(-width) / width), width > 1),
            (theta * self.lowest + sp.log(expm1(width) / width), width < -1),
            (theta * self.lowest + log1p(expm1mx(width) / width), True),
        )


class Gamma(Distribution):
    name, signature = "gamma", (("shape", POSITIVE, 0), ("rate", POSITIVE, 0))
    shape = property(lambda self: self.args[0])
    abscissa = property(lambda self: self.args[-1])
    mean = property(lambda self: self.shape / self.abscissa)

    def mgf(self, theta: Expr) -> Expr:
        return power(self.abscissa / (self.abscissa - theta), self.shape)

    def laplace(self, z: Expr, order: int = 0) -> Expr:
        return sp.Mul(*(self.shape + k for k in range(order))) * self.mgf(-z) / (self.abscissa + z) ** order

    @property
    def is_log_concave(self) -> bool:  # type: ignore[override]
        return isinstance(self, Erlang) or bool(self.shape.is_Rational and self.shape >= 1)

    def cgf(self, theta: Expr) -> Expr:
        return -self.shape * log1p(-theta / self.abscissa)

    @property
    def phases(self) -> PhaseForm | None:  # type: ignore[override]
        if not (self.shape.is_Integer and self.shape <= MOST_PHASES):
            return None
        stages = range(int(self.shape))
        rows = [[self.abscissa * (int(j == i + 1) - int(j == i)) for j in stages] for i in stages]
        return [sp.Integer(int(i == 0)) for i in stages], rows


class Erlang(Gamma):
    name, signature = "erlang", (("k", COUNTING, 0), ("rate", POSITIVE, 0))


class Exponential(Gamma):
    name, signature = "exponential", (("rate", POSITIVE, 0),)  # type: ignore[assignment]
    shape = _ONE


class Hyperexponential(Distribution):
    name, signature = "hyperexponential", (("probabilities", PROBABILITY, 1), ("rates", POSITIVE, 1))
    _branches = cached_property(lambda self: _possible(self.name, self.args[1], self.args[0]))
    abscissa = property(lambda self: smallest([rate for rate, _ in self._branches]))

    def _check(self) -> None:
        _check_weights(self.name, *self.args)

    def mgf(self, theta: Expr) -> Expr:
        return sp.Add(*(weight * rate / (rate - theta) for rate, weight in self._branches))

    def growth(self, theta: Expr) -> Expr:
        return theta * sp.Add(*(weight / (rate - theta) for rate, weight in self._branches))

    mean = cached_property(lambda self: self.moment(1))

    def moment(self, order: int) -> Expr:
        return factored(sp.factorial(order) * sp.Add(*(weight / rate**order for rate, weight in self._branches)))

    def cgf(self, theta: Expr) -> Expr:
        return _cgf_from_growth(self, theta)

    @property
    def phases(self) -> PhaseForm:  # type: ignore[override]
        return [weight for _, weight in self._branches], sp.diag(*(-rate for rate, _ in self._branches)).tolist()


def _cgf_from_growth(distribution: Distribution, theta: Expr) -> Expr:
    growth = distribution.growth(theta)
    return sp.Piecewise((log1p(growth), growth > -sp.S.Half), (sp.log(distribution.mgf(theta)), True))


class PhaseType(Distribution):
    """The time to absorption. Initial probabilities that sum to less than 1 leave an atom at 0."""

    name, signature = "phase_type", (("initial probabilities", PROBABILITY, 1), ("subgenerator", REAL, 2))

    def _check(self) -> None:
        start, rows = self.args
        if len(start) > MOST_PHASES or any(len(row) != len(start) for row in (rows, *rows)):
            raise InputError(
                f"phase_type needs a square matrix with one row for each initial probability, {MOST_PHASES} at most"
            )
        _CHANCE.check("the sum of the initial probabilities of phase_type", sp.Add(*start))
        for name, rate in self._rates():
            NOT_NEGATIVE.check(name, rate)
        following, leaving = successors(rows), {i for i, row in enumerate(rows) if sp.Add(*row) != 0}
        for phase in range(len(rows)):
            if not reachable(following, [phase]) & leaving:
                raise InputError(f"phase_type never ends once in phase {phase + 1}: some row must sum to less than 0")

    def _rates(self) -> Iterator[tuple[str, Expr]]:
        for i, row in enumerate(self.args[1]):
            yield f"the exit rate of row {i + 1} of phase_type", -sp.Add(*row)
            yield from ((f"row {i + 1}, column {j + 1} of phase_type", rate) for j, rate in enumerate(row) if i != j)

    @property
    def conditions(self) -> Iterator[Truth]:
        yield from super().conditions
        yield from (rate > 0 for _, rate in self._rates() if inputs(rate))
        yield sp.Add(*self.args[0]) <= 1

    @cached_property
    def phases(self) -> PhaseForm:  # type: ignore[override]
        start, rows = self.args
        kept = sorted(reachable(successors(rows), [i for i, weight in enumerate(start) if weight != 0]))
        return [start[i] for i in kept], [[rows[i][j] for j in kept] for i in kept]

    @cached_property
    def _tail_transform(self) -> tuple[Expr, Expr]:
        """∫ exp(θx) P[X > x] dx, and its θ."""
        (start, rows), theta = self.phases, sp.Dummy("theta")
        times = solve_linear(shifted(-theta, rows), [_ONE] * len(rows))
        return factored(sp.Add(*(weight * time for weight, time in zip(start, times, strict=True)))), theta

    def growth(self, theta: Expr) -> Expr:
        transform, variable = self._tail_transform
        return theta * substitute(transform, {variable: theta})

    def mgf(self, theta: Expr) -> Expr:
        transform, variable = self._tail_transform
        return substitute(factored(1 + variable * transform), {variable: theta})

    def cgf(self, theta: Expr) -> Expr:
        return _cgf_from_growth(self, theta)

    mean = cached_property(lambda self: self.moment(1))

    def moment(self, order: int) -> Expr:
        start, rows = self.phases
        values = [_ONE] * len(rows)
        for n in range(1, order + 1):
            values = solve_linear(shifted(_ZERO, rows), [n * value for value in values])
        return factored(sp.Add(*(weight * value for weight, value in zip(start, values, strict=True))))

    def laplace(self, z: Expr, order: int = 0) -> Expr:
        if not order:
            return self.mgf(-z)
        transform, variable = self._tail_transform
        slope = 1 + variable * transform
        for _ in range(order):
            slope = factored(slope.diff(variable))
        return substitute(slope, {variable: -z})

    @cached_property
    def abscissa(self) -> Expr:
        """The least decay rate among the groups of phases that can return to each other."""
        rows, theta = self.phases[1], Variable("z")
        reach = [reachable(successors(rows), [phase]) for phase in range(len(rows))]
        groups = sorted({tuple(j for j in sorted(reach[i]) if i in reach[j]) for i in range(len(rows))})
        if max(map(len, groups)) > _MOST_PHASES_WITH_LOOPS:
            raise NotAvailableError(
                f"phase_type is limited to {_MOST_PHASES_WITH_LOOPS} phases that can return to each other"
            )
        rates = []
        for group in groups:
            block = [[rows[i][j] for j in group] for i in group]
            equation = -least(*leading_minors(shifted(-theta, block)))
            rates.append(
                Root("pole", r"\theta_{\max}", equation, theta, (0, -block[0][0]), 0) if group[1:] else -block[0][0]
            )
        return smallest(rates)


class HeavyTailed(Distribution):
    abscissa = _ZERO
    arguments = property(lambda self: self.args)

    def mgf(self, theta: Expr) -> Expr:
        raise InputError(self.why_not())

    def laplace(self, z: Expr, order: int = 0) -> Expr:
        return TiltedMoment(self, -z, order)

    def log_laplace(self, z: Expr) -> Expr:
        return sp.log(self.laplace(z))

    def why_not(self) -> str:
        return f"{self} is heavy-tailed: it has no moment generating function, so no exponential bound exists"


class Pareto(HeavyTailed):
    """P[X > x] = (scale/x)^shape for x >= scale."""

    name, signature = "pareto", (("shape", POSITIVE, 0), ("scale", POSITIVE, 0))
    lowest = property(lambda self: self.args[1])
    mean = property(lambda self: self.moment(1))

    def moment(self, order: int) -> Expr:
        shape, scale = self.args
        return sp.Piecewise((shape * scale**order / (shape - order), shape > order), (sp.oo, True))

    def density(self, x: Expr) -> Expr:
        shape, scale = self.args
        return shape * scale**shape / x ** (shape + 1)


class Lognormal(HeavyTailed):
    """log X is normal, with mean mu and standard deviation sigma."""

    name, signature = "lognormal", (("mu", REAL, 0), ("sigma", POSITIVE, 0))
    mean = property(lambda self: self.moment(1))

    def moment(self, order: int) -> Expr:
        return sp.exp(order * self.args[0] + (order * self.args[1]) ** 2 / 2)

    def density(self, x: Expr) -> Expr:
        mu, sigma = self.args
        return sp.exp(-(((sp.log(x) - mu) / sigma) ** 2) / 2) / (x * sigma * sp.sqrt(2 * sp.pi))


_TYPES = (
    Exponential,
    Erlang,
    Gamma,
    Uniform,
    Hyperexponential,
    PhaseType,
    Bernoulli,
    Poisson,
    Geometric,
    Discrete,
    Pareto,
    Lognormal,
)
VOCABULARY: Functions = {**{kind.name: kind for kind in _TYPES}, **FUNCTIONS}


def read_distribution(raw: Any) -> Distribution:
    # Nobody holds a random variable without having imported its slow module.
    if (
        isinstance(raw, Expr)
        and "sympy.stats.rv" in sys.modules
        and raw.has(sys.modules["sympy.stats.rv"].RandomSymbol)
    ):
        from symbounds._sources.random_variables import distribution_of

        return distribution_of(raw)
    value = raw if isinstance(raw, Distribution) else read_value(raw, VOCABULARY)
    if isinstance(value, Distribution):
        return value
    if not isinstance(value, Expr):
        raise InputError(f"expected a number or a distribution, found {shortened(raw)}")
    return Constant(value)


def read_light_tailed(raw: Any) -> Distribution:
    distribution = read_distribution(raw)
    if isinstance(distribution, HeavyTailed):
        raise InputError(distribution.why_not())
    return distribution
