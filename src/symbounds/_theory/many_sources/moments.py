"""The moment generating function of a chain's work over a window, from powers of its tilted matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import sympy as sp
from flint import arb, arb_mat

from symbounds._algebra.balls import Scope
from symbounds._algebra.perron import TiltedChain
from symbounds._algebra.symbols import Algorithm, Expr, greatest, least

#: A share of the sources, and the states of the chain among which each of those is known to be.
Sighting = tuple[Expr, Sequence[int]]


def pieces(time: Expr, elapsed: Expr) -> tuple[Expr, Expr, Expr]:
    """A window that ends `elapsed` after a sighting: its part before that, the wait, and its part after."""
    if elapsed == 0:
        return time, sp.S.Zero, sp.S.Zero
    return greatest(sp.S.Zero, time - elapsed), greatest(sp.S.Zero, elapsed - time), least(time, elapsed)


def _flow(matrix: arb_mat, time: Any, slotted: bool) -> arb_mat:
    return matrix ** int(time) if slotted else (matrix * time).exp()


def _ahead(chain: TiltedChain, tilted: arb_mat, scope: Scope, wait: Any, after: Any, ends: Any) -> list[arb]:
    column = arb_mat(len(ends), 1, ends)
    if after != 0:
        column = _flow(tilted, after, chain.slotted) * column
    if wait != 0:
        column = _flow(arb_mat(scope(chain.rows)), wait, chain.slotted) * column
    entries: list[arb] = column.entries()
    return entries


class _Moment(Algorithm):
    shown = ()

    def describe(self, tex: Callable[[sp.Basic], str]) -> str:
        return r"\text{ is } \log \mathbb{E}[e^{\theta A}] \text{ for the work } A \text{ of the window, from the tilted chain}"


class SightedMoment(_Moment):
    """The mean, over the sightings, of the log moment. `ends` weights the state at the window's end."""

    def __new__(
        cls,
        name: str,
        tex: str,
        chain: TiltedChain,
        lengths: Sequence[Expr],
        ends: Sequence[Expr],
        seen: Sequence[Sighting],
    ) -> Self:
        sightings = sp.Tuple(*(sp.Tuple(share, sp.Tuple(*states)) for share, states in seen))
        return cls.assemble(name, tex, (chain, *lengths, sp.Tuple(*ends), sightings))

    def enclose(self, scope: Scope) -> arb:
        chain = self.operands[0]
        before, wait, after, ends, sightings = map(scope, self.operands[1:])
        tilted, law = chain.in_balls(scope), scope(chain.law)
        ahead = _ahead(chain, tilted, scope, wait, after, ends)
        behind = (arb_mat(1, len(law), law) * _flow(tilted, before, chain.slotted)).entries() if before != 0 else law
        total = arb(0)
        for share, states in sightings:
            seen = list(map(int, states))
            total += share * (sum(behind[i] * ahead[i] for i in seen) / sum(law[i] for i in seen)).log()
        return total


class StartedMoment(_Moment):
    """The log moment of a window that opens after a wait, for a chain that starts from a given law."""

    def __new__(
        cls, name: str, tex: str, chain: TiltedChain, start: Any, wait: Expr, time: Expr, ends: Sequence[Expr]
    ) -> Self:
        return cls.assemble(name, tex, (chain, start, wait, time, sp.Tuple(*ends)))

    def enclose(self, scope: Scope) -> arb:
        chain = self.operands[0]
        start, wait, time, ends = map(scope, self.operands[1:])
        ahead = _ahead(chain, chain.in_balls(scope), scope, wait, time, ends)
        return sum((weight * entry for weight, entry in zip(start, ahead, strict=True)), arb(0)).log()
