"""Duffield and Daley (1994): on-off fluid, M/M/infinity and Ornstein-Uhlenbeck input, and their tables."""

from pathlib import Path

import symbounds as sb


def markdown() -> str:
    pieces = [*(sb.model(kind).derive() for kind in ("fluid-onoff", "mminf", "ou")), sb.verify("duffield-daley-1994")]
    return "\n".join(piece.render("markdown") for piece in pieces)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
