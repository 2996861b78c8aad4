"""What the targets share: the header, the descriptions of functions, and the pieces of runtime."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from importlib import resources
from pathlib import Path
from pkgutil import resolve_name

import sympy as sp

from symbounds._algebra.symbols import Applied, Symbol, Truth, parts
from symbounds._codegen import TARGETS
from symbounds._codegen.chains import ChainTables
from symbounds._codegen.expressions import Syntax
from symbounds._codegen.identifiers import comment_lines
from symbounds._codegen.lowering import Program, Routine
from symbounds._codegen.pairs import PairSyntax
from symbounds._codegen.plan import Function, Plan
from symbounds._codegen.sizing import sizing_routines
from symbounds._errors import NotAvailableError, unknown_name
from symbounds._render.blocks import Writer, formula_rows
from symbounds._render.names import Names
from symbounds._theory.results import Case
from symbounds._version import __version__

#: Calls a generated function on rows of arguments.
Caller = Callable[[Sequence[Sequence[float]]], list[float]]

WIDTH = 88
_GAP = re.compile(r"((?<=,) )|( (?=[&|]+ |and |or ))|( (?=[<>]=? |[=!]= ))|( (?=[-+] ))|( (?=[*/] ))")
_MOST_FORMULA_LINES = 24
_LONGEST_DESCRIBED = 600


class _PlainNames(Names):
    """Every symbol under its identifier, so that a description reads like the code."""

    def __call__(self, symbol: Symbol) -> str:
        return str((symbol.function if isinstance(symbol, Applied) else symbol).name)


@lru_cache(maxsize=128)
def description(function: Function, width: int) -> list[str]:
    """The meaning, formula, domain and source of a function, as lines that are safe in a comment."""
    result, writer = function.derived, Writer(False, _PlainNames())
    summary = result.entry.meaning[0].upper() + result.entry.meaning[1:] + "."
    lines = [
        *comment_lines(summary + " An approximation, not a bound." * (result.entry.nature == "approximation"), width),
        "",
    ]
    is_short = sum(1 for _ in parts(result.value)) < 200
    rows = writer.block(formula_rows(writer, result.stated.value)).splitlines() if is_short else []
    shown = [line for row in rows for line in comment_lines(row[:_LONGEST_DESCRIBED], width - 4, "    ")]
    lines += [f"    {line}" for line in shown[:_MOST_FORMULA_LINES]]
    if not is_short or shown[_MOST_FORMULA_LINES:]:
        lines.append("    ... (`symbounds formula` gives it all)")
    needs = [f"{argument.symbol.name} is {argument.rule.words}" for argument in function.arguments]
    needs += [writer(guard.condition) for guard in result.guards if not isinstance(guard, Case)]
    lines += ["", *comment_lines(f"Domain: {'; '.join(needs) or 'no arguments'}. NaN outside it.", width)]
    for guard in result.guards:
        if isinstance(guard, Case) and guard.value.is_Number:
            lines += comment_lines(
                f"It is {writer(guard.value)} where {writer(guard.condition)[:_LONGEST_DESCRIBED]}.", width
            )
    return lines + (comment_lines(f"Source: {result.source}.", width) if result.source else [])


@dataclass(frozen=True)
class Export:
    """A public function: its code, its description, and the rules of its arguments."""

    routine: Routine
    about: list[str]
    domain: list[Truth]


def _one_by_one(conditions: Iterable[Truth]) -> list[Truth]:
    return list(dict.fromkeys(test for condition in conditions for test in sp.ordered(sp.And.make_args(condition))))


class Module:
    """Writes one module. A subclass gives the syntax, and the shape of its functions."""

    runtime_files: tuple[str, ...]
    syntax_type: type[Syntax]
    #: Whether its code branches, and whether it keeps constants exact. See `Program`.
    is_lazy, is_exact = True, False

    def __init__(self, plan: Plan, stem: str, command: str) -> None:
        self.plan, self.stem, self.command = plan, stem, command
        self.program, self.syntax = Program(self.is_lazy, self.is_exact), self.syntax_type()
        self.left_out = dict(plan.left_out)
        self.tables: dict[tuple[str, ...], str] = {}
        #: The equations whose roots are refined in double-double arithmetic.
        self.refined: set[str] = set()

    def files(self, path: Path) -> dict[Path, str]:
        """The text of each file to write, that of `path` first."""
        raise NotImplementedError

    @classmethod
    def loaded(cls, path: Path) -> AbstractContextManager[Callable[[str], Caller | None]]:
        """For a function's name, what calls it in a file of this target, or None if the file lacks it."""
        raise NotImplementedError

    def runtime_text(self) -> str:
        folder = resources.files("symbounds._codegen.targets") / "runtime"
        return "\n".join((folder / name).read_text(encoding="utf-8") for name in self.runtime_files)

    def syntax_of(self, routine: Routine) -> Syntax:
        is_doubled = routine.doubled and not self.program.exact
        return PairSyntax(self.syntax, routine.arguments) if is_doubled else self.syntax

    def equations(self, write: Callable[[Routine, str, Syntax], str]) -> list[str]:
        """The code of each equation, after those that it calls. Writing one can call for the refining of another."""
        texts = []
        for routine in reversed(self.program.equations.values()):
            if routine.name in self.refined:
                texts.append(write(routine, f"{routine.name}_dd", PairSyntax(self.syntax)))
            texts.append(write(routine, routine.name, self.syntax))
        return texts[::-1]

    def exports(self, width: int) -> Iterator[Export]:
        tail = None
        for function in self.plan.functions:
            try:
                routine = self.program.lower(function)
            except NotAvailableError as reason:
                self.left_out[function.name] = str(reason)
                continue
            tail = function if function.derived.name == "log_tail_bound" else tail
            yield Export(routine, description(function, width), _one_by_one(function.domain))
        for routine, summary, domain in sizing_routines(tail, self.plan.counts) if tail else ():
            yield Export(routine, comment_lines(summary, width), _one_by_one(domain))

    def origin(self, width: int) -> list[str]:
        lines = [
            f"Generated by symbounds {__version__}. To change it, run this again:",
            *comment_lines(self.command, width, "    "),
        ]
        for name, reason in self.left_out.items():
            lines += comment_lines(f"Left out: {name}, because {reason}.", width, "    ")
        return [*lines, *(line for caveat in self.plan.caveats for line in comment_lines(caveat, width))]

    def runtime(self) -> list[str]:
        """The pieces that the code calls, with those that they call, in the file's order."""
        pieces = re.split(r"^@@ (\w+)(.*)\n", self.runtime_text(), flags=re.MULTILINE)[1:]
        sections = {
            name: (uses.split(), body.strip("\n"))
            for name, uses, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
        }
        needed = set(self.syntax.needs)
        for name in reversed(sections):
            needed.update(sections[name][0] if name in needed else ())
        return [body for name, (_, body) in sections.items() if name in needed]

    def table_arguments(self, tables: ChainTables, write: Syntax) -> Iterator[tuple[str, list[str], bool]]:
        """Each table's name, its entries as code, and whether they are all constants."""
        yield "marks", list(map(str, tables.marks)), True
        for name, column in tables.columns.items():
            yield name, list(map(write.rounded, column)), all(entry.is_Number for entry in column)

    def shared_table(self, name: str, entries: Iterable[str]) -> str:
        """The name of a constant table that is written once, at the top of the module."""
        return self.tables.setdefault((name, *entries), f"{name}_{len(self.tables) + 1}".upper())


def module_type(target: str) -> type[Module]:
    if target not in TARGETS:
        raise unknown_name("target", target, TARGETS)
    found: type[Module] = resolve_name(TARGETS[target][0])
    return found


def wrapped(text: str, width: int) -> list[str]:
    """Code broken after a comma or before an operator: the loosest one, in the outermost brackets."""
    lines = []
    while len(text) > width:
        depth, depths = 0, []
        for character in text[: width + 1]:
            depth += (character in "([{") - (character in ")]}")
            depths.append(depth)
        gaps = [gap for gap in _GAP.finditer(text, 0, width + 4) if width // 4 < gap.start() <= width]
        if not gaps and not (gaps := list(_GAP.finditer(text, width // 4))[:1]):
            break
        ranked = ((depths[min(gap.start(), width)], gap.lastindex, -gap.start()) for gap in gaps)
        cut = -min(ranked)[2]
        lines.append(text[:cut])
        text = text[cut + 1 :]
    return [*lines, text]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]
