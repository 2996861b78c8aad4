"""Each operation on balls holds the value that mpmath gives at every point of its operands."""

import operator
import random

import mpmath
import pytest
import sympy as sp
from flint import arb, fmpq

import symbounds as sb
from symbounds._algebra import special
from symbounds._algebra.balls import _OPERATIONS, Scope
from symbounds._algebra.digits import working_precision
from symbounds._algebra.intervals import Area, Extreme
from symbounds._algebra.symbols import Held, greatest, least

pytestmark = pytest.mark.quick
x, y = sp.symbols("x y")
PLAIN = (
    "exp",
    "log",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "atan",
    "erf",
    "erfc",
    "gamma",
    "factorial",
    "floor",
)
VALUES = {
    **{getattr(sp, name)(x): lambda u, _, name=name: getattr(mpmath, name)(u) for name in PLAIN},
    **{x**k: lambda u, _, k=k: u**k for k in (2, 3, 4, 7, -1, -2, -3)},
    **{x ** sp.Rational(k, 6): lambda u, _, k=k: u ** (mpmath.mpf(k) / 6) for k in (2, 3, -3, 9)},
    x + y: operator.add,
    x * y: operator.mul,
    x**y: operator.pow,
    x * (y**3 - 25 * y) + 1: lambda u, v: u * (v**3 - 25 * v) + 1,
    special.expm1(x): lambda u, _: mpmath.expm1(u),
    special.log1p(x): lambda u, _: mpmath.log1p(u),
    special.expm1mx(x): lambda u, _: mpmath.expm1(u) - u,
    special.rounding(x): lambda u, _: mpmath.mpf(0),
    special.inverse_expm1(x): lambda u, _: 1 / mpmath.expm1(u),
    special.distance(x, y): operator.sub,
    sp.LambertW(x): lambda u, _: mpmath.lambertw(u),
    sp.LambertW(x, -1): lambda u, _: mpmath.lambertw(u, -1),
    sp.Abs(x): lambda u, _: abs(u),
    sp.ceiling(x): lambda u, _: mpmath.ceil(u),
    Held(x): lambda u, _: u,
    least(x, y): min,
    greatest(x, y): max,
    sp.Piecewise((x, x < y), (y + 1, sp.Eq(x, y)), (-x, True)): lambda u, v: u if u < v else v + 1 if u == v else -u,
}
TRUTHS = {
    **{sp.Rel(x, y, name): getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    (x < 0) & (y > 0): lambda u, v: u < 0 < v,
    (x < 0) | (y > 0): lambda u, v: u < 0 or v > 0,
    sp.Not((x < 0) & (y > 0)): lambda u, v: not u < 0 < v,
    sp.ITE(x < 0, y > 0, y < 1): lambda u, v: v > 0 if u < 0 else v < 1,
}


def operand(source):
    """A number or a ball, and points in it. All are short binary fractions, which both libraries hold exactly."""
    middle = source.choice([0, 1, -1, 2, -0.25, source.randint(-4000, 4000) / 512, source.randint(-99, 99) / 2**20])
    kind = source.random()
    if kind < 0.15:
        return fmpq(*float(middle).as_integer_ratio()), [middle]
    if kind < 0.2:
        return arb(0, arb.pos_inf()), [middle, -300, 0, 300]
    if kind < 0.25:
        return source.choice([(arb.pos_inf(), [mpmath.inf]), (arb.neg_inf(), [-mpmath.inf])])
    radius = source.choice([0, 2**-30, 2**-6, 0.5, 3, 40, abs(middle)])
    shares = (-1, 0, 1, source.randint(-64, 64) / 64)
    return arb(middle, radius), [*(middle + radius * s for s in shares), *([0] if radius >= abs(middle) else [])]


def trials(formula):
    source = random.Random(str(formula))
    for _ in range(300 if formula.is_Relational else 120):
        (first, us), (second, vs) = operand(source), operand(source)
        with working_precision(source.choice([30, 64, 128])):
            found = Scope({x: first, y: second})(formula)
        yield found, [(mpmath.mpf(u), mpmath.mpf(v)) for u in us for v in (vs if formula.has(y) else vs[:1])]


def holds(ball, true):
    if isinstance(ball, arb) and ball.is_nan():
        return True
    with working_precision(400):
        if mpmath.isinf(true):
            return arb(ball).contains(arb(float(true)))
        return arb(ball).overlaps(arb(true) * arb(1, 1e-45))


@pytest.mark.parametrize("formula", VALUES, ids=str)
def test_a_ball_holds_every_value(formula, precise):
    finite = 0
    for ball, points in trials(formula):
        for point in points:
            try:
                true = VALUES[formula](*point)
            except (ZeroDivisionError, ValueError):
                true = mpmath.nan
            if isinstance(true, mpmath.mpf) and not mpmath.isnan(true):
                assert holds(ball, true), (point, ball, true)
                finite += arb(ball).is_finite()
            elif all(map(mpmath.isfinite, point)):
                assert not arb(ball).is_finite(), (point, ball)
    assert finite >= 20


@pytest.mark.parametrize("condition", TRUTHS, ids=str)
def test_a_condition_is_decided_only_if_it_is_so_at_every_point(condition):
    decided = [(truth, points) for truth, points in trials(condition) if truth is not None]
    assert {truth for truth, _ in decided} == {True, False}
    assert all(TRUTHS[condition](*point) == truth for truth, points in decided for point in points)


def test_no_operation_is_left_out():
    tried = {type(node).__name__ for formula in (*VALUES, *TRUTHS) for node in sp.preorder_traversal(formula)}
    constants = {"Exp1", "Pi", "Infinity", "NegativeInfinity", "NaN", "ComplexInfinity", "ImaginaryUnit"}
    assert set(_OPERATIONS) - tried <= {*constants, "Tuple", "BooleanFalse"}


@pytest.mark.parametrize("seed", range(8))
def test_extremes_and_areas_of_polynomials_around_zero(seed, precise):
    source = random.Random(seed)
    multiples = [source.randint(1, 5), *(source.randint(-30, 30) for _ in range(source.choice([3, 4, 5])))]
    formula, ends = sp.Poly(multiples, x).as_expr(), (sp.Integer(-3), sp.Integer(3))
    slopes = [int(multiple) for multiple in sp.Poly(multiples, x).diff().all_coeffs()]
    turns = [z.real for z in mpmath.polyroots(slopes, maxsteps=500, extraprec=200) if abs(z.real) < 3]
    heights = [mpmath.polyval(multiples, place) for place in (mpmath.mpf(-3), mpmath.mpf(3), *turns)]
    area = mpmath.quad(lambda place: mpmath.polyval(multiples, place), [-3, 3])
    parts = Extreme("top", "", formula, x, ends, 1), Extreme("low", "", formula, x, ends, -1)
    for part, true in zip(
        (*parts, Area("area", "", formula, x, ends)), (max(heights), min(heights), area), strict=True
    ):
        with working_precision(128):
            ball = Scope({})(part)
        assert holds(ball, true) and ball.rad() < 1e-15


def test_an_area_that_is_not_real_has_no_value():
    with working_precision(64):
        assert Scope({})(Area("area", "", sp.log(x - 2), x, (sp.S.Zero, sp.S.One))).is_nan()


def test_the_coefficients_of_a_kernel_with_a_cube_around_zero():
    source = sb.ContinuousGG1("1/10 + x*(y^3-25*y)/2500", "exponential(1+x/10)", "exponential(2)", interval=(-5, 5))
    found = [float(sb.Queue(source, 1).evaluate(name)) for name in ("lower_prefactor", "prefactor")]
    assert found == pytest.approx([0.466453, 0.486775], abs=5e-7)
