"""A document as a list of plain elements, which each format sets in its own way.

Prose may hold LaTeX between dollar signs. Table cells and titles are plain text.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symbounds._algebra.derivation import Derivation, Step
from symbounds._algebra.domain import Range
from symbounds._render.blocks import Writer


@dataclass(frozen=True)
class Heading:
    level: int
    text: str


@dataclass(frozen=True)
class Prose:
    text: str


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Argument:
    """A step, with its mathematics already written in the format's notation."""

    step: Step
    statement: str
    definitions: str
    conditions: Sequence[str]


@dataclass(frozen=True)
class Display:
    """Mathematics by itself, already written in the format's notation."""

    text: str


@dataclass(frozen=True)
class Picture:
    """Only the HTML format shows it. The others give the caption."""

    svg: bytes
    caption: str


Element = Heading | Prose | Table | Argument | Display | Picture


def tally(verdicts: Mapping[Any, int]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())


def argument(step: Step, writer: Writer) -> Argument:
    claim = step._claim
    ends = [end for item in step._given for end in ((item.low, item.high) if isinstance(item, Range) else (item,))]
    statement = writer.block(writer.claim(claim))
    definitions = writer.definitions([*claim.formulas, *ends])
    conditions = [*writer.path(claim), *map(writer.condition, step._given)]
    return Argument(step, statement, writer.block(definitions) if definitions else "", conditions)


def derivation_outline(derivation: Derivation, tex: bool, level: int = 1) -> list[Element]:
    writer = Writer(tex)
    writer.reserve(formula for step in derivation.steps for formula in step._claim.formulas)
    elements: list[Element] = [Heading(level, derivation.title)]
    if derivation._given:
        in_tex = Writer(True, writer.names)
        assumed = ", ".join(f"${in_tex.condition(condition)}$" for condition in derivation._given)
        elements.append(Prose(f"Throughout, {assumed}."))
    section = ""
    for step in derivation.steps:
        if step.section != section:
            section = step.section
            elements.append(Heading(level + 1, section))
        elements.append(argument(step, writer))
    if derivation._values:
        heading, rows = derivation._values
        elements += [Heading(level + 1, heading), Table(("name", "value"), rows)]
    elements.append(Prose(f"Steps: {tally(derivation.verdicts)}."))
    return elements
