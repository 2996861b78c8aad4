"""Read typed formulas. The text is tokenised and parsed here, and never reaches `eval`."""

import keyword
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp

from symbounds._algebra.symbols import Expr, greatest, least, power, transform
from symbounds._algebra.typed_lists import with_commas
from symbounds._errors import InputError, shortened, unknown_name

LONGEST_TEXT = 2_000_000
DEEPEST_NESTING = 50
LARGEST_EXPONENT = 10_000
LONGEST_NUMBER = 4_000
LONGEST_NUMBER_BITS = 40_000
MOST_OPERATIONS = 5_000

Functions = Mapping[str, Callable[..., Any]]

_TOKEN = re.compile(r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|(\*\*|\S))")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{0,30})?")
_PLAIN_FRACTION = re.compile(r"([-+]?[0-9]{1,30})/([1-9][0-9]{0,29})")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
_RAISED_POINT = re.compile(r"(?<![\w.^])\d+\u00b7\d++(?![.^])")
_SIGNS = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u2010": "-",
        "\u00b7": "*",
        "\u00d7": "*",
        "\u22c5": "*",
        "\u00f7": "/",
        "\u2044": "/",
    }
)
GREEK = {
    chr(code): unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda")
    for code in range(0x3B1, 0x3CA)
}
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items() if letter.upper() in "ΓΔΘΛΞΠΣΦΨΩ"}


def canonical_name(name: str) -> str:
    """One spelling for each symbol: `λ` and `lambda` are the same, and so are `λ1` and `lambda1`."""
    name = unicodedata.normalize("NFKC", name)
    return re.sub(r"(?<![^\W\d_])[^\W\d_](?![^\W\d_])", lambda letter: GREEK.get(letter[0], letter[0]), name)


def _scalar(function: Callable[..., Expr]) -> Callable[..., Expr]:
    return lambda *arguments: function(*map(_formula, arguments))


def _formula(value: Any) -> Expr:
    if not isinstance(value, Expr):
        raise InputError("a list or a distribution cannot be part of this formula")
    return value


def _bounded_exp(exponent: Expr) -> Expr:
    # SymPy turns exp(n·log x) into x**n, and would work out any such power in full.
    if any(abs(term.as_coeff_Mul()[0]) > LARGEST_EXPONENT and term.has(sp.log) for term in sp.Add.make_args(exponent)):
        raise InputError(f"an exponent is beyond the limit of {LARGEST_EXPONENT}")
    if exponent.is_number and exponent.has(sp.exp) and any(e.args[0].has(sp.exp) for e in exponent.atoms(sp.exp)):
        raise InputError("a tower of exponentials is too large a number")
    return _bounded(sp.exp(exponent))


FUNCTIONS: Functions = {
    name: _scalar(function)
    for name, function in {
        "exp": _bounded_exp,
        "log": lambda value: sp.log(value),
        "ln": lambda value: sp.log(value),
        "sqrt": lambda value: power(value, sp.S.Half),
        "abs": lambda value: sp.Abs(value),
        "floor": lambda value: sp.floor(value, evaluate=bool(value.is_Rational)),
        "ceil": lambda value: sp.ceiling(value, evaluate=bool(value.is_Rational)),
        "ceiling": lambda value: sp.ceiling(value, evaluate=bool(value.is_Rational)),
        "min": lambda first, *rest: least(first, *rest),
        "max": lambda first, *rest: greatest(first, *rest),
    }.items()
}


def parse(text: str, functions: Functions = FUNCTIONS, *, products: bool = False, met: list[Any] | None = None) -> Any:
    """A formula, a nested list, or whatever one of `functions` returns.

    With `products`, factors side by side multiply, as in `2 a (1 - p)`. `met` gathers each reciprocal,
    power and function on the way, since SymPy may cancel one that has no value.
    """
    if _PLAIN_NUMBER.fullmatch(text):
        return sp.Rational(*Decimal(text).as_integer_ratio())
    if fraction := _PLAIN_FRACTION.fullmatch(text):
        return sp.Rational(int(fraction[1]), int(fraction[2]))
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the text is longer than the limit of {LONGEST_TEXT} characters")
    quoted: list[str] = []
    raised = _SUPERSCRIPTS.sub(lambda found: f"^({found[0]})", _without_texts(text, functions, quoted))
    try:
        plain = unicodedata.normalize("NFKC", _with_fractions_apart(raised)).translate(_SIGNS)
        return _Parser(plain if products else with_commas(plain), functions, products, met, quoted).whole()
    except InputError as error:
        raise InputError(f"cannot read {shortened(text)!r}: {error}") from None


def _without_texts(text: str, functions: Functions, quoted: list[str]) -> str:
    """The arguments of a function that `takes_text` are no formulas. They go to `quoted`, and leave their number."""

    def set_aside(call: re.Match[str]) -> str:
        quoted.append(call[2])
        return f"{call[1]}({len(quoted) - 1})"

    for name in (name for name, function in functions.items() if getattr(function, "takes_text", False)):
        text = re.sub(rf"""\b({name})\s*\(((?:"[^"]*"|'[^']*'|\([^()]*\)|[^()])*+)\)""", set_aside, text, flags=re.I)
    return text


def _with_fractions_apart(text: str) -> str:
    """Unicode's own folding would make 1½ into 11/2."""
    if text.isascii():
        return text
    if found := _RAISED_POINT.search(text):
        raise InputError(f"the dot of {found[0]} could be a decimal point or a product: write . or *")

    def apart(found: re.Match[str]) -> str:
        before, character = found[1], found[2]
        if unicodedata.category(character) != "No":
            return found[0]
        if before.strip():
            raise InputError(f"{found[0]} runs two numbers together: write a decimal, or a sum such as 1 + 1/2")
        return f"{before}({character})" if "FRACTION" in unicodedata.name(character) else found[0]

    return re.sub(r"((?<![\w.])[\d.]+ ?|)([^\x00-\x7f])", apart, text)


class _Parser:
    def __init__(
        self, text: str, functions: Functions, products: bool, met: list[Any] | None, quoted: list[str]
    ) -> None:
        self._met, self._quoted = met, quoted
        # Tokens are found as they are needed, so that a text past a limit is refused early.
        self._tokens = ((found.lastindex, found[found.lastindex or 0]) for found in _TOKEN.finditer(text.rstrip()))
        self._advance()
        self._functions, self._products = functions, products
        self._depth = self._operations = 0

    def _advance(self) -> None:
        self._kind, self._next = next(self._tokens, (None, ""))

    def _take(self, *wanted: str) -> str:
        token = self._next
        if token not in wanted:
            return ""
        self._advance()
        return token

    def _unexpected(self, wanted: str) -> InputError:
        if self._next == "," and not self._depth:
            return InputError("one value is needed here: write it with a decimal point and no thousands separator")
        if self._next == ":" and not self._depth:
            return InputError("one value is needed here: ranges are for eval and plot")
        return InputError(f"expected {wanted}, found {repr(self._next) if self._next else 'the end'}")

    def _noted(self, value: Any) -> Any:
        if self._met is not None and isinstance(value, Expr):
            self._met.append(value)
        return value

    def _count_operation(self) -> None:
        self._operations += 1
        if self._operations > MOST_OPERATIONS:
            raise InputError(f"a formula has more than the limit of {MOST_OPERATIONS} operations")

    def whole(self) -> Any:
        value = self._sum()
        if self._next:
            raise self._unexpected("an operator such as *")
        return value

    def _sum(self) -> Any:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            self._count_operation()
            term = self._product()
            terms.append(term if sign == "+" else self._times(term, sp.S.NegativeOne))
        if len(terms) == 1:
            return terms[0]
        return self._functions["+"](*terms) if self._are_others(*terms) else _bounded(sp.Add(*map(_formula, terms)))

    def _are_others(self, *operands: Any) -> bool:
        """Whether some are no formulas, and `functions` has the arithmetic for such."""
        return "+" in self._functions and not all(isinstance(operand, Expr | list) for operand in operands)

    def _times(self, left: Any, right: Any) -> Any:
        if self._are_others(left, right):
            return self._functions["*"](left, right)
        return _bounded(_formula(left) * _formula(right))

    def _product(self) -> Any:
        value, divided = self._signed(), False
        while True:
            sign = self._take("*", "/")
            if not sign and not (self._products and (self._kind == 2 or self._next in ("(", "["))):
                return value
            if not sign and divided:
                raise InputError("a product after / is ambiguous: add brackets or *")
            self._count_operation()
            factor, divided = self._signed(), sign == "/"
            if divided and factor == 0:
                raise InputError("it divides by zero")
            value = self._times(value, self._noted(sp.Pow(_formula(factor), -1)) if divided else factor)

    def _signed(self) -> Any:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise InputError(f"it is nested deeper than the limit of {DEEPEST_NESTING}")
        if sign := self._take("+", "-"):
            value = self._times(self._signed(), sp.S.One if sign == "+" else sp.S.NegativeOne)
        else:
            value = self._atom()
            if self._take("^", "**"):
                value = self._noted(_raised(_formula(value), _formula(self._signed())))
        self._depth -= 1
        return value

    def _atom(self) -> Any:
        kind, token = self._kind, self._next
        if kind == 1:
            self._advance()
            return _number(token) / 100 if self._take("%") else _number(token)
        if kind == 2:
            self._advance()
            return self._named(canonical_name(token))
        if self._take("("):
            return self._items(")", single=True)[0]
        if self._take("["):
            items = self._items("]", single=self._products)
            return items[0] if self._products else items
        raise self._unexpected("a number, a name or a bracket")

    def _named(self, name: str) -> Any:
        function = self._functions.get(name) or (self._functions.get(name.lower()) if len(name) > 1 else None)
        if name.lower() in ("inf", "infinity", "nan", "oo"):
            raise InputError("a value must be a finite number")
        if self._next != "(" or (function is None and self._products):
            return sp.Symbol(name)
        if function is None:
            unknown = unknown_name("function", name, filter(str.isidentifier, self._functions))
            raise InputError(f"{unknown} No distribution fits here") if self._functions is FUNCTIONS else unknown
        self._take("(")
        named: dict[str, Any] = {}
        arguments = self._items(")", named=named)
        if getattr(function, "takes_text", False):
            arguments = [self._quoted[int(arguments[0])]]
        try:
            return self._noted(function(*arguments, **named))
        except TypeError:
            raise InputError(f"{name} does not take these {len(arguments) + len(named)} arguments") from None

    def _items(self, closing: str, single: bool = False, named: dict[str, Any] | None = None) -> list[Any]:
        items = []
        while single or self._next != closing:
            if closing == "]" and not single:
                self._operations = 0
            item = self._sum()
            if named is not None and isinstance(item, sp.Symbol) and self._take("="):
                if item.name in named:
                    raise InputError(f"{item.name} is given twice")
                named[item.name] = self._sum()
            elif named:
                raise InputError("an argument without a name follows one with a name")
            else:
                items.append(item)
            if single or not self._take(","):
                break
        if not self._take(closing):
            raise self._unexpected(repr(closing))
        return items


def _number(token: str) -> sp.Rational:
    figures, _, exponent = token.lower().partition("e")
    if len(figures) > LONGEST_NUMBER:
        raise InputError(f"a number has more than the limit of {LONGEST_NUMBER} digits")
    if len(exponent) > 12 or abs(int(exponent or 0)) > LARGEST_EXPONENT:
        raise InputError(f"an exponent is beyond the limit of {LARGEST_EXPONENT}")
    return sp.Rational(*Decimal(token).as_integer_ratio())


def _bits(value: Expr) -> int:
    return sum(max(abs(number.p), number.q).bit_length() for number in value.atoms(sp.Rational))


def _bounded(value: Expr) -> Expr:
    if _bits(value.as_coeff_Mul()[0]) > LONGEST_NUMBER_BITS:
        raise InputError(f"a number has more than the limit of {LONGEST_NUMBER_BITS} bits")
    for exponent in (factor.args[0] for factor in sp.Mul.make_args(value) if isinstance(factor, sp.exp)):
        if exponent.is_number and abs(exponent.evalf(5)) > LARGEST_EXPONENT * math.log(10):
            raise InputError(f"its power of ten is beyond the limit of {LARGEST_EXPONENT}")
    return value


def _raised(base: Expr, exponent: Expr) -> Expr:
    inner = base.as_base_exp()[1]
    if exponent.is_number and not (
        exponent.is_Rational or (_bits(exponent) < 64 and not exponent.has(sp.exp, sp.UnevaluatedExpr))
    ):
        raise InputError("an exponent is too involved a number")
    if exponent.is_Rational and abs(exponent * (inner if inner.is_Rational else 1)) > LARGEST_EXPONENT:
        raise InputError(f"an exponent is beyond the limit of {LARGEST_EXPONENT}")
    if base == 0 and exponent.is_negative:
        raise InputError("it divides by zero")
    if exponent.is_Integer and base.is_Rational:
        if (_bits(base) - 1) * abs(exponent) > LONGEST_NUMBER_BITS:
            raise InputError(f"a number has more than the limit of {LONGEST_NUMBER_BITS} bits")
        return base**exponent
    return power(base, exponent)


def read_value(value: Any, functions: Functions = FUNCTIONS) -> Any:
    """A user's value made exact: text is parsed, and a float means the decimal it prints as."""
    if isinstance(value, str):
        return parse(value, functions)
    if isinstance(value, bool) or value is None:
        raise InputError(f"expected a number or a formula, found {value}")
    if hasattr(value, "tolist") and not isinstance(value, numbers.Number):
        return read_value(value.tolist(), functions)
    if isinstance(value, list | tuple):
        return [read_value(item, functions) for item in value]
    if isinstance(value, sp.Basic):
        return (
            transform(
                value,
                lambda node, _: parse(str(float(node)) if node._prec <= 53 else str(node)) if node.is_Float else None,
            )
            if value.has(sp.Float)
            else value
        )
    if isinstance(value, numbers.Rational):
        return _bounded(sp.Rational(int(value.numerator), int(value.denominator)))
    if hasattr(value, "_mpf_"):
        return parse(mpmath.nstr(value, max(15, math.ceil(value._mpf_[3] * math.log10(2)) - 1)))
    if isinstance(value, numbers.Real | Decimal):
        return parse(str(value))
    raise InputError(f"expected a number or a formula, found {shortened(repr(value))}")


def read_formula(value: Any) -> Expr:
    """A user's value as one finite real formula."""
    formula = read_value(value)
    if not isinstance(formula, Expr):
        raise InputError(f"expected one number or formula, found {shortened(value)}")
    if not formula.is_Rational and formula.has(sp.oo, -sp.oo, sp.nan, sp.zoo, sp.I):
        raise InputError(f"{shortened(value)} is not a finite real number")
    return formula


def needs_quoting(name: str) -> bool:
    """Whether SymPy's own reader would take the name for something other than a symbol."""
    return keyword.iskeyword(name) or not name.isidentifier() or hasattr(sp, name)
