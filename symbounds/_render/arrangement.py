"""The order and grouping that an author gives a formula: positive terms first, exponentials last."""

from decimal import Decimal
from typing import Any

import sympy as sp

from symbounds._algebra.balls import exact
from symbounds._algebra.digits import decimal
from symbounds._algebra.symbols import Expr, Part, Symbol

# Papers write λr, θa and γb: rates and counts stand before the variables that they multiply.
_EARLY = ("L", "lambda", "mu", "beta", "sigma", "theta", "decay_rate")
_LATE = ("b", "n", "x", "r", "t", "u", "k", "epsilon", "h")


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def ordered_terms(expr: Expr) -> list[Expr]:
    """μ - λ, λr + μ, x - 1 and 1 - a + ax."""
    terms = sp.Add.make_args(expr)
    is_complement = expr.as_coeff_Add()[0] > 0 and any(map(is_negative, terms))

    def rank(term: Expr) -> tuple[Any, ...]:
        rest = term.as_coeff_Mul()[1]
        if term.is_Number:
            group = 0 if is_complement else 6 if is_negative(term) else 3
        elif is_negative(term):
            group = 1 if is_complement and isinstance(rest, Symbol) else 4
        else:
            group = 2
        return group, isinstance(rest, Symbol) and not isinstance(rest, Part), _factor_rank(rest)

    return sorted(terms, key=rank)


def _factor_rank(factor: Expr) -> tuple[Any, ...]:
    base, exponent = factor.as_base_exp()
    if factor.is_Number:
        kind = 0
    elif isinstance(factor, sp.exp):
        kind = 6
    elif isinstance(base, sp.Function) or (isinstance(base, Part) and base.of):
        kind = 7 if isinstance(base, sp.log) else 4
    else:
        kind = 5 if not exponent.is_Integer else 1 if isinstance(base, Symbol) else 2
    name = base.name if isinstance(base, Symbol) else ""
    if kind == 1 and name in _LATE:
        kind = 3
    return kind, _EARLY.index(name) - len(_EARLY) if name in _EARLY else int(name in _LATE), sp.default_sort_key(factor)


def _with_powers_joined(factors: list[Expr]) -> list[Expr]:
    """(λ/s)^s for λ^s·s^(-s), where a limit has left many such powers."""
    powers = [factor for factor in factors if factor.is_Pow and not factor.exp.is_Number]
    if len(powers) < 4:
        return factors
    bases: dict[Expr, Expr] = {}
    for base, exponent in (power.args for power in powers):
        sign = -1 if is_negative(exponent) else 1
        bases[sign * exponent] = bases.get(sign * exponent, 1) * base**sign
    joined = (sp.Pow(base, exponent, evaluate=False) for exponent, base in bases.items())
    return [*(factor for factor in factors if factor not in powers), *joined]


def over_one_line(expr: Expr) -> Expr | None:
    """A sum whose terms all have the same divisor, as one fraction."""
    if any(as_decimal(term.as_coeff_Mul()[0]) for term in expr.args):
        return None
    (first, *others) = (sp.Mul(*split_product(term)[2]) for term in expr.args)
    if first == 1 or any(other != first for other in others):
        return None
    above = [sp.Mul(*factors) * (-1) ** negated for negated, factors, _ in map(split_product, expr.args)]
    number, rest = (1 / first).as_coeff_Mul()
    factors = [factor for factor in (number, sp.Add(*above), *sp.Mul.make_args(rest)) if factor != 1]
    return sp.Mul(*factors, evaluate=False) if sp.Add(*above).is_Add else None


def tidied(exponent: Expr) -> Expr:
    """θ(1 - 2σ) for θ(1 - σ) - σθ."""
    shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in sp.Add.make_args(exponent)))
    factor = sp.Mul(*(own for own in shared if isinstance(own, Symbol)))
    if factor == 1 or not exponent.is_Add:
        return exponent
    return factor * sp.Add(*(term / factor for term in exponent.args))


def as_power(exponent: Expr) -> Expr | None:
    """exp(k·log z) as z^k."""
    logs = [factor for factor in sp.Mul.make_args(exponent) if isinstance(factor, sp.log)]
    is_power = len(logs) == 1 and not (exponent / logs[0]).is_Number
    return sp.Pow(logs[0].args[0], exponent / logs[0], evaluate=False) if is_power else None


def split_product(expr: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Whether the product is negated, and its factors above and below the line."""
    multiple, rest = expr.as_coeff_Mul()
    above, below = [], []
    if as_decimal(multiple):
        above.append(abs(multiple))
    else:
        above, below = ([sp.Abs(number)] * (abs(number) != 1) for number in sp.fraction(multiple))
    factors = [factor for factor in sp.Mul.make_args(rest) if not isinstance(factor, sp.exp)]
    if exponents := [factor.exp for factor in sp.Mul.make_args(rest) if isinstance(factor, sp.exp)]:
        factors.append(sp.exp(sp.Add(*exponents), evaluate=False))
    for factor in sorted(_with_powers_joined(factors), key=_factor_rank):
        if below and isinstance(factor, sp.exp) and isinstance(-factor.exp, Symbol):
            below.append(sp.exp(-factor.exp))
        elif factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        elif below and factor.is_Pow and isinstance(-factor.exp, Symbol):
            below.append(factor.base**-factor.exp)
        elif factor != 1:
            above.append(factor)
    return bool(multiple.is_negative), above, below


def as_decimal(number: Expr) -> str:
    """0.045 for 9/200: a short decimal is most likely what was typed."""
    if number.is_Rational and number.q % 5 == 0 and pow(10, number.q.bit_length(), number.q) == 0:
        text = decimal(exact(number), 12)
        return text if Decimal(text).as_integer_ratio() == (number.p, number.q) else ""
    return ""
