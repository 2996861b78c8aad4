"""Variables of `sympy.stats` as distributions: a built-in one where it exists, and otherwise a density."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Self

import mpmath
import sympy as sp
from flint import acb, arb, ctx
from sympy.stats import E
from sympy.stats.rv import RandomSymbol

from symbounds._algebra.balls import Number, Scope, exact, to_rational
from symbounds._algebra.parser import read_formula
from symbounds._algebra.symbols import Expr
from symbounds._errors import InputError, PrecisionError, shortened
from symbounds._sources import distributions as known
from symbounds._sources.distributions import Distribution, HeavyTailed
from symbounds._sources.laws import Law
from symbounds._sources.tilted_moment import TiltedMoment

_X = sp.Dummy("x", real=True)
_MOST_VALUES = 2000
_MOST_PIECES = 16
_MOST_BITS = 1000

_BUILT_IN: dict[str, Callable[..., Distribution]] = {
    "Exponential": known.Exponential,
    "Gamma": lambda shape, scale: known.Gamma(shape, 1 / scale),
    "ChiSquared": lambda degrees: known.Gamma(degrees / 2, sp.S.Half),
    "Uniform": known.Uniform,
    "Poisson": known.Poisson,
    "Geometric": known.Geometric,
    "Pareto": lambda scale, shape: known.Pareto(shape, scale),
    "LogNormal": known.Lognormal,
}
_LOG_CONCAVE: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(
        ("Normal", "Rayleigh", "Maxwell", "Triangular", "Trapezoidal", "Logistic", "Laplace"), lambda *_: True
    ),
    "Weibull": lambda _, shape: shape >= 1,
    "Chi": lambda degrees: degrees >= 1,
    "Beta": lambda first, second: first >= 1 and second >= 1,
}


def distribution_of(variable: Expr) -> Distribution:
    if not isinstance(variable, RandomSymbol) or not hasattr(variable.pspace, "distribution"):
        raise InputError(f"expected one variable of sympy.stats, not the formula {shortened(variable)}")
    law = variable.pspace.distribution
    if law.has(sp.Float) and all(isinstance(value, Expr) and not value.is_Function for value in law.args):
        law = law.func(*map(read_formula, law.args))
    family = type(law).__name__.removesuffix("Distribution")
    if variable.pspace.is_Finite:
        return _finite(law)
    if family in _BUILT_IN:
        return _BUILT_IN[family](*map(read_formula, law.args))
    if law.free_symbols:
        raise InputError(f"the parameters of a {family} variable must be numbers")
    support = law.set
    if not (isinstance(support, sp.Interval) or support in (sp.S.Naturals, sp.S.Naturals0, sp.S.Reals)):
        raise InputError(f"{variable} must take its values in an interval, or in the natural numbers")
    fields = (
        sp.core.symbol.Str(family),
        sp.Tuple(*(value for value in law.args if value.is_number)),
        sp.Lambda(_X, law.pdf(_X)),
        support.inf,
        support.sup,
        sp.S(bool(variable.pspace.is_Discrete)),
    )
    found = RandomVariable(*fields)
    is_heavy = found.abscissa == 0
    if not (is_heavy or found.lowest < 0):
        return found
    # Quadrature can neither follow a heavy tail's mean, nor show that a mean is exactly 0.
    mean = _mean(variable)
    if not is_heavy:
        return found if mean is None else RandomVariable(*fields, mean)
    if mean is None:
        raise InputError(f"{found} is heavy-tailed, so it can only be a gap, and SymPy finds no formula for its mean")
    return HeavyVariable(*fields, mean)


def _finite(law: Any) -> Distribution:
    if law.is_symbolic:
        raise InputError(f"the number of values of {shortened(law)} must be a number")
    table = law.dict
    if len(table) > _MOST_VALUES:
        raise InputError(f"{shortened(law)} takes more than the limit of {_MOST_VALUES} values")
    weights = [read_formula(weight) for weight in table.values()]
    # Floats in a table of probabilities can miss their sum by a rounding.
    total = sp.Add(*weights)
    return known.Discrete(
        [read_formula(value) for value in table], [w / total if total.is_Rational else w for w in weights]
    )


def _mean(variable: RandomSymbol) -> Expr | None:
    try:
        mean = E(variable)
    except NotImplementedError:
        return None
    if mean.has(sp.Integral, sp.Sum, sp.nan) or not mean.is_extended_real:
        return None
    return sp.oo if mean == sp.oo else read_formula(mean)


class RandomVariable(Distribution):
    """A density, or probabilities on the whole numbers. Its transforms come from quadrature.

    The fields are its family, parameters, density, ends, whether it is discrete and, if known, its mean.
    """

    rigorous = False
    name = property(lambda self: str(self.args[0]).lower())
    arguments = property(lambda self: self.args[1])
    density = property(lambda self: self.args[2])
    lowest = property(lambda self: self.args[3])
    highest = property(lambda self: self.args[4])
    is_discrete = property(lambda self: bool(self.args[5]))
    conditions = property(lambda self: iter(()))
    mean = property(lambda self: self.moment(1))

    def __new__(cls, *fields: Any) -> Self:
        variable: Self = sp.Basic.__new__(cls, *fields)
        return variable

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0]}({', '.join(map(printer._print, self.arguments))})"

    @property
    def is_log_concave(self) -> bool:  # type: ignore[override]
        test = _LOG_CONCAVE.get(str(self.args[0]))
        return test is not None and bool(test(*self.arguments))

    def mgf(self, theta: Expr) -> Expr:
        return TiltedMoment(self, theta)

    def cgf(self, theta: Expr) -> Expr:
        return sp.log(self.mgf(theta))

    def laplace(self, z: Expr, order: int = 0) -> Expr:
        return TiltedMoment(self, -z, order)

    def moment(self, order: int) -> Expr:
        return self.args[6] if order == 1 and self.args[6:] else TiltedMoment(self, sp.S.Zero, order)

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        function: Callable[[Any], Any] = sp.lambdify(_X, self.density(_X), "mpmath")
        return function

    @cached_property
    def abscissa(self) -> Expr:
        """The rate at which the density falls, read off at two very distant points."""
        if self.highest != sp.oo:
            return sp.oo
        with mpmath.workdps(200):
            near, far = (-self._log_density(x) / x for x in (mpmath.mpf(10) ** 40, mpmath.mpf(10) ** 80))
            if not abs(far / near - 1) < 1e-12:
                return sp.S.Zero if far < near else sp.oo
            return sp.Rational(Fraction(mpmath.nstr(far, 70)).limit_denominator(10**30))

    def _log_density(self, x: Any) -> Any:
        return mpmath.re(sp.lambdify(_X, sp.expand_log(sp.log(self.density(_X)), force=True), "mpmath")(x))

    @cached_property
    def is_finite_at_abscissa(self) -> bool:
        if self.abscissa == sp.oo:
            return False
        with mpmath.workdps(200):
            far = mpmath.mpf(10) ** 25
            return bool(self._log_density(far) + _as_mpf(self.abscissa) * far + mpmath.log(far) < 0)

    def law(self) -> Law:
        return _Quadrature(self)


class HeavyVariable(RandomVariable, HeavyTailed):
    abscissa = sp.S.Zero
    mgf = HeavyTailed.mgf

    def moment(self, order: int) -> Expr:
        """A higher moment is taken to be infinite, which only leaves bounds unused."""
        return self.args[6] if order == 1 else sp.oo


def _as_mpf(value: Any) -> Any:
    number = value if isinstance(value, sp.Basic) else to_rational(value)
    return mpmath.mpf(number.evalf(mpmath.mp.dps + 5)) if number.is_finite else mpmath.mpf(float(number))


class _Quadrature(Law):
    """The radius of each value is mpmath's estimate of the error, with a margin."""

    is_estimated = True

    def __init__(self, variable: RandomVariable) -> None:
        self._variable, self.is_log_concave = variable, variable.is_log_concave
        self.lowest, self.highest = (
            exact(end) if end.is_Rational else Scope({})(end) for end in (variable.lowest, variable.highest)
        )
        self.highest = None if variable.highest == sp.oo else self.highest
        self._kinks = [
            side
            for test in variable.density.atoms(sp.Rel, sp.Abs)
            for side in (test.args if test.is_Relational else [_X - test.args[0], _X + test.args[0]])
            if side.is_number and side.is_finite
        ]
        self._known: dict[str, acb] = {}
        self._density = cache(lambda x, _: variable.function(x))

    def moment(self, tilt: Any, power: int = 0, low: Number = None, high: Number = None) -> acb:
        tilt = acb(tilt)
        key = f"{tilt.repr()} {power} {low} {high} {ctx.prec}"
        if not tilt.is_finite():
            return tilt
        if ctx.prec > _MOST_BITS:
            raise PrecisionError(f"quadrature of {self._variable} does not reach the digits needed: ask for fewer")
        if key not in self._known:
            bits = ctx.prec * 5 // 8
            with mpmath.workprec(bits):
                value, error = self._integral(tilt, power, low, high)
                drift = 0 if tilt.is_exact() else 2**20 * tilt.rad() / abs(tilt.mid())
                radius = 16 * arb(error) + arb(abs(value)) * (arb(2) ** (8 - bits) + drift)
                self._known[key] = acb(arb(value.real) + arb(0, radius), arb(value.imag) + arb(0, radius))
        return self._known[key]

    def _integral(self, tilt: acb, power: int, low: Number, high: Number) -> tuple[Any, Any]:
        variable = self._variable
        rate = _as_mpf(tilt.real) + (1j * _as_mpf(tilt.imag) if tilt.imag != 0 else 0)
        start = max(_as_mpf(variable.lowest), -mpmath.inf if low is None else _as_mpf(low))
        end = min(_as_mpf(variable.highest), mpmath.inf if high is None else _as_mpf(high))

        def term(x: Any) -> Any:
            return x**power * mpmath.exp(rate * x) * self._density(x, ctx.prec)

        if not start < end:
            return mpmath.mpf(0), 0
        if variable.is_discrete:
            first = mpmath.floor(start) + (low is not None and _as_mpf(low) >= start)
            value = mpmath.nsum(term, [first, mpmath.floor(end)], method="s+d")
            return value, abs(value) * mpmath.eps * 2**20
        # The bulk of a density lies near one of its own parameters.
        marks = {_as_mpf(mark) for mark in (*self._kinks, *variable.arguments, sp.S.Zero)}
        points = [start, *sorted(mark for mark in marks if start < mark < end), end]
        points = [*reversed(_outwards(term, points[1], start)), *points[1:-1], *_outwards(term, points[-2], end)]
        # mpmath's tolerance is absolute.
        scale = max(abs(term((a + b) / 2)) * (b - a) for a, b in pairwise(points) if mpmath.isfinite(b - a)) or 1
        value, error = mpmath.quad(lambda x: term(x) / scale, points, error=True)
        return value * scale, error * scale


def _outwards(term: Callable[[Any], Any], inner: Any, end: Any) -> list[Any]:
    """Points that lead to the end. An infinite one is cut where the integrand has died out, which is far quicker."""
    if mpmath.isfinite(end):
        return [end]
    points, peak = [], 0
    for power in range(_MOST_PIECES):
        points.append(inner + mpmath.sign(end) * (abs(inner) or 1) * 4**power)
        size = abs(term(points[-1]) * points[-1])
        if size < (peak := max(peak, size)) * mpmath.eps:
            return points
    return [*points, end]
