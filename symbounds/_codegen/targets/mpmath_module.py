"""The mpmath module."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

import mpmath
import sympy as sp

from symbounds._algebra.symbols import Truth
from symbounds._codegen.expressions import Syntax, spelt
from symbounds._codegen.lowering import Arm, Choose, Exit, FindSize, Require, Routine
from symbounds._codegen.module import indented
from symbounds._codegen.targets.python import PythonModule, assignment


class _MpmathSyntax(Syntax):
    spellings: ClassVar = spelt(
        "mp.",
        **{"Abs": "abs({})", "floor": "_floor({})", "ceiling": "_ceil({})", "inverse_expm1": "1 / mp.expm1({})"},
        rounding="(8 * mp.eps * abs({}))",
        **{"pow": "mp.power({}, {})", "square": "mp.power({}, 2)", "Min": "min({}, {})", "Max": "max({}, {})"},
        **{"And": " and ", "Or": " or ", "Not": "not bool({})", "BooleanTrue": "True", "BooleanFalse": "False"},
        **{"Infinity": "mp.inf", "NegativeInfinity": "-mp.inf", "NaN": "mp.nan", "Exp1": "mp.exp(1)", "Pi": "mp.pi"},
    )

    def number(self, value: Any) -> str:
        # A fraction takes the precision at which it is used. Plain ints would divide as floats.
        if value.q == 1 and value.p < 2**53:
            return f"mpf({value.p})"
        # Python refuses to read or write very long decimals, and a fraction writes its own name.
        if max(abs(value.p), value.q).bit_length() > 10_000:
            return f"mp.fdiv({value.p:#x}, {value.q:#x})"
        return f"mp.fraction({value.p}, {value.q})"


class MpmathModule(PythonModule):
    syntax_type, is_exact = _MpmathSyntax, True
    runtime_files, driver = ("mpmath.txt",), "converged"
    imports = "from collections.abc import Callable\nfrom typing import Any\n\nfrom mpmath import mp, mpf"
    argument_type, result_type, inner_type = "Number", "mpf", "Any"
    conventions = (
        "Every function returns as many digits as mp.dps asks for, and raises the "
        "working precision until two runs agree on them. "
        "A float means the decimal that it prints as. Input outside the domain gives NaN."
    )

    @staticmethod
    def on_rows(function: Callable[..., Any], rows: Sequence[Sequence[float]]) -> list[float]:
        with mpmath.workprec(53):
            return [float(function(*map(mpmath.mpf, row))) for row in rows]

    def driver_options(self, routine: Routine) -> list[str]:
        # A size is rounded up, to the safe side. A count is whole already.
        return ['rounding="c"'] * any(isinstance(statement, FindSize) for statement in routine.body)

    def table(self, name: str, entries: Iterable[str]) -> list[str]:
        return assignment(f"_{name} = ", f"[{', '.join(entries)}]")

    def kernel_body(self, routine: Routine, domain: list[Truth]) -> list[str]:
        checks = [Require(sp.And(*domain))] if domain else []
        return [
            *self.statements([*checks, *routine.body], self.syntax),
            *assignment("return ", self.syntax(routine.returned[0])),
        ]

    def branching(self, statement: Choose | Exit | Require, write: Syntax, guarded: bool) -> Iterator[str]:
        if isinstance(statement, Require):
            yield from [*assignment("live = ", self.syntax(statement.condition)), "if not live:", "    return mp.nan"]
        elif isinstance(statement, Exit):
            yield from assignment("if ", self.syntax(statement.condition), ":")
            yield from indented(
                [*self.statements(statement.body, write), *assignment("return ", self.syntax(statement.value))]
            )
        else:
            yield from self._arms(statement.name, statement.arms)

    def _arms(self, name: str, arms: list[Arm], keyword: str = "if ") -> Iterator[str]:
        arm, *rest = arms
        yield from self.statements(arm.before, self.syntax)
        body = [*self.statements(arm.body, self.syntax), *assignment(f"{name} = ", self.syntax(arm.value))]
        if not rest:
            yield from body
            return
        yield from [*assignment(keyword, self.syntax(arm.condition), ":"), *indented(body)]
        if rest[1:] and not rest[0].before:
            yield from self._arms(name, rest, "elif ")
        else:
            yield from ["else:", *indented(self._arms(name, rest))]
