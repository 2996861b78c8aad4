"""Duffield (1994): the general bound, on a chain that is not reversible and on a mix, and the paper's slips."""

from pathlib import Path

import symbounds as sb


def markdown() -> str:
    cyclic = sb.MarkovChain([["1-p", "p", 0], [0, "1/2", "1/2"], [1, 0, 0]], work=[0, 1, 1])
    modulated = sb.MarkovChain([["1/2", "1/2"], ["1/4", "3/4"]], work=[0, "poisson(r)"])
    pieces = [
        sb.Queue(cyclic).derive("tail_bound"),
        sb.Queue(sb.OnOff(0.1, 0.3) + modulated).derive("tail_bound"),
        sb.verify("duffield-1994"),
    ]
    return "\n".join(piece.render("markdown") for piece in pieces)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
