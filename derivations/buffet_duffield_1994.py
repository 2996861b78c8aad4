"""Buffet and Duffield (1994): the explicit bound for slotted on-off sources, and their Table 1."""

from pathlib import Path

import symbounds as sb


def markdown() -> str:
    return "\n".join(
        [sb.model("onoff").derive().render("markdown"), sb.verify("buffet-duffield-1994").render("markdown")]
    )


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
