"""Compare a typed formula with a derived result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from symbounds._algebra.claims import CHECK_DIGITS, Comparison
from symbounds._algebra.digits import Point, decimal
from symbounds._algebra.domain import Range
from symbounds._algebra.signs import negation
from symbounds._algebra.symbols import Expr, Symbol, inputs, substitute
from symbounds._catalogue import ARGUMENTS
from symbounds._model.assumptions import domain_of, notation_of
from symbounds._model.formulas import general_values, specialised
from symbounds._model.layout import Layout, solve
from symbounds._model.queue import Queue
from symbounds._model.unused import warn_of_unused
from symbounds._render.printers import TextPrinter
from symbounds._theory.results import Result
from symbounds._theory.solution import Solution
from symbounds._values import Scalar, Value


@dataclass(frozen=True)
class FormulaCheck:
    """What `check_formula` found.

    Attributes:
        verdict: "proved", "checked", "different" or "undecided".
        evidence: How that was reached.
        counterexample: When "different", the point `at`, and the `derived` and `typed` values there.

    Example:
        >>> found = sb.check_formula(sb.model("ou"), "load", "s/m")
        >>> found.passed, sorted(found.counterexample)
        (False, ['at', 'derived', 'typed'])
    """

    verdict: Literal["proved", "checked", "different", "undecided"]
    evidence: str
    counterexample: Mapping[str, Any] | None = None

    @property
    def passed(self) -> bool:
        """The verdict is `proved` or `checked`."""
        return self.verdict in ("proved", "checked")

    def __str__(self) -> str:
        return f"{self.verdict}: {self.evidence}"


def check_formula(
    queue: Queue, result: str, formula: Scalar, /, *, assume: Iterable[str] = (), **values: Value
) -> FormulaCheck:
    """Compare a formula with a result, for a stable queue that can fill.

    Args:
        queue: The model.
        result: A name from its `results`.
        formula: Plain text, LaTeX or a SymPy expression.
        assume: Inequalities that narrow the comparison, such as "a + d <= 1".
        **values: Parameters, by name or symbol, and the arguments of results, such as `buffer`.

    Returns:
        The verdict, with a counterexample if the two differ.

    Raises:
        InputError: The formula cannot be read, or has a symbol that the model lacks.
        NotAvailableError: The model does not have this result.

    Example:
        >>> sb.check_formula(sb.model("ou"), "decay_rate", "beta*(s - m)/sigma^2").verdict
        'proved'
    """
    return compared(queue._layout, result, formula, [assume] if isinstance(assume, str) else assume, values)


def compared(
    layout: Layout, name: str, formula: Any, assumptions: Iterable[str], given: Mapping[str, Any]
) -> FormulaCheck:
    layout, arguments = layout.split(given)
    solution = solve(layout)
    general = solution.result(name, arguments)
    warn_of_unused(solution, [name], arguments, ())
    values, own = general_values(layout, arguments, general.inputs | solution.result("load").inputs)
    notation = notation_of(layout, solution, general, own)
    result, typed = specialised(general, values), substitute(notation.formula(formula), values)
    operations = [substitute(operation, values) for operation in notation.operations]
    claim = Comparison(result.value, "=", typed).as_typed(operations)
    assumed = [substitute(condition, values) for text in assumptions for condition in notation.conditions(text)]
    judgement = claim.judge(domain_of(solution, result, values).narrowed(assumed))
    if judgement.verdict in ("proved", "checked"):
        return FormulaCheck(judgement.verdict, judgement.evidence + _own_ranges(layout, solution, general, values))
    if judgement.counterexample is None:
        return FormulaCheck("undecided", judgement.evidence.removeprefix("undecided").lstrip(": "))

    names = (
        {slot.variable: slot.name for slot in layout.slots}
        | {a.variable: a.name for a in ARGUMENTS.values()}
        | layout.symbols
    )
    place = {names.get(symbol, symbol.name): decimal(value, 30) for symbol, value in judgement.counterexample.items()}
    sides = [Point(judgement.counterexample).enclose(side, CHECK_DIGITS + 10) for side in (result.value, typed)]
    derived, own_value = next(
        pair for digits in (15, 30, CHECK_DIGITS + 5) if len(set(pair := [decimal(side, digits) for side in sides])) > 1
    )
    where = f"at {' '.join(f'{key}={value}' for key, value in place.items())}, " * bool(place)
    evidence = f"{where}{name} is {derived} and the formula gives {own_value}"
    return FormulaCheck("different", evidence, {"at": place, "derived": derived, "typed": own_value})


def _own_ranges(layout: Layout, solution: Solution, result: Result, values: Mapping[Symbol, Expr]) -> str:
    """What the comparison takes for granted of the user's symbols and the arguments, beyond what the model needs."""
    ranges = [
        f"0 < {values.get(item.symbol, item.symbol)}" + f" < {item.high}" * item.high.is_Rational
        for item in solution.main.given
        if isinstance(item, Range) and item.symbol in layout.symbols and item.low == 0
    ]
    outside = (substitute(negation(case.condition), values) for case in result.cases_of_arguments)
    ranges += [TextPrinter().doprint(condition) for condition in outside if inputs(condition)]
    return f", for {' and '.join(ranges)}" * bool(ranges)
