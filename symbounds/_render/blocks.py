"""Claims, definitions and conditions as rows of mathematics, in LaTeX or in text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import sympy as sp

from symbounds._algebra.claims import Citation, Claim, Comparison, Expansion
from symbounds._algebra.domain import Range
from symbounds._algebra.symbols import Algorithm, Applied, Expr, Part, Root, Truth, inputs, mentioned
from symbounds._render.names import Names, tex_to_text
from symbounds._render.printers import TexPrinter, TextPrinter

# In letters of running mathematics: about what fits between the margins of the LaTeX document.
LINE_WIDTH = 64
_OPENING, _BREAK, _CLOSING = "\\begin{aligned}\n", " \\\\\n", "\n\\end{aligned}"


@dataclass(frozen=True)
class Row:
    """A line that aligns between `left` and `right`, which starts with its relation."""

    left: str
    right: str


class Writer:
    """Writes rows in one notation, and remembers which parts it has defined."""

    def __init__(self, tex: bool = True, names: Names | None = None) -> None:
        self.tex = tex
        self.names = names or Names()
        self.printer = (TexPrinter if tex else TextPrinter)(self.names)
        self._defined: set[Part] = set()
        self._written: dict[sp.Basic, str] = {}

    def __call__(self, expr: sp.Basic) -> str:
        if expr not in self._written:
            self._written[expr] = str(self.printer.doprint(expr))
        return self._written[expr]

    def markup(self, tex: str) -> str:
        return tex if self.tex else tex_to_text(tex)

    def reserve(self, formulas: Iterable[sp.Basic]) -> None:
        """The model's own symbols keep their names, and parts give way."""
        symbols = frozenset().union(*map(inputs, formulas))
        self.names.reserve(sorted(symbols, key=lambda symbol: (hasattr(symbol, "tex"), symbol.name)))

    def relation(self, left: str, sign: str, right: sp.Basic) -> list[Row]:
        """One relation, with a long sum or minimum broken over lines."""
        sign = self.markup(sign)
        if not self.tex or width(left) + width(self(right)) <= LINE_WIDTH:
            return [Row(left, f"{sign} {self(right)}")]
        rows = [Row("", left)] if width(left) > LINE_WIDTH // 3 else []
        left = "" if rows else left
        for index, line in enumerate(self._lines(right, LINE_WIDTH - width(left))):
            rows.append(Row("", rf"\quad {line}") if index else Row(left, f"{sign} {line}"))
        return rows

    def _lines(self, expr: sp.Basic, room: float) -> list[str]:
        if width(self(expr)) <= room:
            return [self(expr)]
        if expr.is_Add:
            return _packed(self.printer.signed_terms(expr), room)
        if isinstance(expr, sp.Min | sp.Max):
            items = [f"{self(argument)}," for argument in expr.args]
            return _packed([rf"\{type(expr).__name__.lower()}\Bigl(", *items[:-1], items[-1][:-1] + r"\Bigr)"], room)
        longest = max(expr.args, key=lambda factor: width(self(factor))) if expr.is_Mul else None
        if longest is not None and longest.is_Add:
            rest = sp.Mul(*(factor for factor in expr.args if factor != longest))
            # A sum, or a logarithm without brackets, would run on into the long factor.
            before = self.printer.bracketed(self(rest)) if rest.is_Add or rest.has(sp.log) else self(rest)
            return _packed(
                [rf"{'-' if before == '-1' else before} \Bigl(", *self.printer.signed_terms(longest), r"\Bigr)"], room
            )
        return [self(expr)]

    def claim(self, claim: Claim) -> list[Row]:
        if isinstance(claim, Comparison):
            left, right = sides_of(claim)
            return self.relation(self(left), r"\le" if claim.relation == "<=" else claim.relation, right)
        if isinstance(claim, Expansion):
            return self._expansion(claim)
        assert isinstance(claim, Citation)
        shown = iter(claim.shown)
        return [Row("", re.sub("@", lambda _: self(next(shown)), self.markup(claim.statement)))]

    def _expansion(self, claim: Expansion) -> list[Row]:
        order = claim.terms[-1][0]
        error = f"O({self(claim.epsilon ** (order + 1))})"
        terms = [value * claim.epsilon**power for power, value in claim.terms if value != 0] or [sp.S.Zero]
        pieces = [self(terms[0])]
        for term in terms[1:]:
            text = self.printer.bracketed(self(term)) if term.is_Add else self(term)
            pieces.append(f"- {text[1:]}" if text.startswith("-") else f"+ {text}")
        if sum(width(piece) for piece in pieces) > 2 * LINE_WIDTH or max(map(width, pieces)) > LINE_WIDTH - 10:
            return self._coefficient_rows(claim, error)
        lines = _packed([*pieces, f"+ {error}"], LINE_WIDTH - width(self(claim.expr)))
        return [Row(self(claim.expr), f"= {lines[0]}"), *(Row("", self.markup(r"\quad ") + line) for line in lines[1:])]

    def _coefficient_rows(self, claim: Expansion, error: str) -> list[Row]:
        labels = {power: self.markup(f"c_{{{power}}}") for power, _ in claim.terms}
        pieces = [f"{label} {self(claim.epsilon**power)}" if power else label for power, label in labels.items()]
        rows = [Row(self(claim.expr), f"= {' + '.join(pieces)} + {error}")]
        return rows + [row for power, value in claim.terms for row in self.relation(labels[power], "=", value)]

    def definitions(self, formulas: Iterable[sp.Basic]) -> list[Row]:
        """Rows for the parts that the formulas use and that are not defined yet."""
        return [row for part in self.new_parts(formulas) for row in self.definition(part)]

    def new_parts(self, formulas: Iterable[sp.Basic], inner_first: bool = False) -> Iterator[Part]:
        for part in (part for formula in formulas for part in mentioned(formula)):
            if isinstance(part, Part) and part not in self._defined:
                self._defined.add(part)
                own = [part] * (not isinstance(part, Applied))
                inner = self.new_parts(shown_operands(part), inner_first)
                yield from chain(inner, own) if inner_first else chain(own, inner)

    def _embedded(self, expr: sp.Basic) -> str:
        """A formula inside LaTeX, marked so that the text form can leave it as it is."""
        return self(expr) if self.tex else f"\2{self(expr)}\2"

    def _filled(self, tex: str) -> str:
        pieces = (piece if index % 2 else self.markup(piece) for index, piece in enumerate(tex.split("\2")))
        return " ".join("".join(pieces).split())

    def definition(self, part: Part) -> list[Row]:
        name = self(part)
        if isinstance(part, Root):
            place = self.condition(Range(part.variable, part.low, part.high))
            words = self.markup(r"\text{ is the root } ") + place + self.markup(r" \text{ of}")
            return [Row(name, words if self.tex else " ".join(words.split())), *self.relation("0", "=", part.equation)]
        if part.note or isinstance(part, Algorithm):
            words = part.describe(self._embedded) if isinstance(part, Algorithm) else part.note
            return [Row(name, self._filled(words))]
        return self.relation(name, "=", part.body)

    def condition(self, condition: Range | Truth) -> str:
        inline = self.printer.inline
        if not isinstance(condition, Range):
            return inline(condition)
        name, (low, high) = self(condition.symbol), map(inline, (condition.low, condition.high))
        if condition.high == sp.oo:
            text = name + self.markup(r"\text{ real}") if condition.low == -sp.oo else f"{name} > {low}"
        else:
            text = f"{name} < {high}" if condition.low == -sp.oo else f"{low} < {name} < {high}"
        return text + self.markup(r"\text{ whole}") * condition.whole

    def path(self, claim: Claim) -> list[str]:
        if not isinstance(claim, Expansion):
            return []
        moves = [f"{self(symbol)} = {self.printer.inline(value)}" for symbol, value in claim.path]
        return [*moves, self(claim.epsilon) + self.markup(r" \downarrow 0")]

    def block(self, rows: list[Row]) -> str:
        """The rows as one piece of display mathematics."""
        if not self.tex or len(rows) == 1:
            return "\n".join(
                f"{row.left} {row.right}".strip() if row.left else "    " * bool(i) + row.right
                for i, row in enumerate(rows)
            )
        return _aligned([f"{row.left} &{row.right}".strip() for row in rows])


def shown_operands(part: Part) -> Sequence[sp.Basic]:
    return () if part.note else part.operands[:4] if isinstance(part, Root) else getattr(part, "shown", part.operands)


def sides_of(claim: Comparison) -> tuple[Expr, Expr]:
    """In an equation, a defined name stands on the left."""
    is_name = [isinstance(side, Part) and not isinstance(side, Applied) for side in (claim.left, claim.right)]
    return (
        (claim.right, claim.left) if claim.relation == "=" and is_name == [False, True] else (claim.left, claim.right)
    )


def _aligned(rows: list[str]) -> str:
    return _OPENING + _BREAK.join(rows) + _CLOSING


def pieces_of(block: str, most_lines: int) -> list[str]:
    """A tall block of LaTeX as several, cut before a new name where that is near."""
    if not block.startswith(_OPENING):
        return [block]
    pieces: list[list[str]] = [[]]
    for row in block.removeprefix(_OPENING).removesuffix(_CLOSING).split(_BREAK):
        lines = sum(1 + earlier.count(r"\\") for earlier in pieces[-1])
        if lines >= most_lines * (1 + row.startswith("&")):
            pieces.append([])
        pieces[-1].append(row)
    return [_aligned(piece) for piece in pieces]


def width(tex: str) -> float:
    """Roughly how many letters wide some LaTeX is set."""
    tex = re.sub(r"\\begin\{(\w+)\}(.*?)\\end\{\1\}", lambda m: max(m[2].split(r"\\"), key=width) + "xx", tex)
    tex = re.sub(r"\\(left|right|text|operatorname|hat|mathrm|Bigl|Bigr)\b", "", tex)
    tex = (
        re.sub(r"\\(?!frac|log|exp|min|max)[a-zA-Z]+", "x", tex)
        .replace(" + ", "+x")
        .replace(" - ", "-x")
        .replace(" ", "")
    )

    def flattened(group: re.Match[str]) -> str:
        if group[1] is not None:
            return max(group[1], group[2], key=len)
        return group[4][: (3 * len(group[4]) + 3) // 4] if group[3] else group[4]

    pattern = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}|([_^])\{([^{}]*)\}|(?<![c}])\{([^{}]*)\}")
    while (simpler := pattern.sub(lambda g: g[5] if g[5] is not None else flattened(g), tex)) != tex:
        tex = simpler
    return len(re.sub(r"[{}\\]", "", tex))


def _packed(pieces: list[str], room: float) -> list[str]:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if width(lines[-1]) + width(piece) > room - 4 and width(piece) > 1:
            lines.append(piece)
        else:
            lines[-1] += " " + piece
    return lines


def claim_tex(claim: Claim) -> str:
    writer = Writer()
    return writer.block(writer.claim(claim))


def conditions_tex(conditions: Iterable[Range | Truth]) -> tuple[str, ...]:
    return tuple(map(Writer().condition, conditions))


def formula_rows(writer: Writer, formula: Expr) -> list[Row]:
    """A named formula, then the parts that it uses."""
    writer.reserve([formula])
    if isinstance(formula, Part) and not isinstance(formula, Applied):
        return writer.definitions([formula])
    return [Row("", writer(formula)), *writer.definitions([formula])]
