"""Buffet and Duffield (1994): the explicit bound for slotted on-off sources, their Table 1 and their figures."""

from pathlib import Path

import symbounds as sb

#: Figure number: sources and largest buffer, for the loads 0.84 and 0.94.
FIGURES = {1: (84, 400), 2: (94, 1000)}


def figure_name(number: int) -> str:
    return f"buffet_duffield_1994_figure_{number}.svg"


def markdown() -> str:
    pieces = [sb.model("onoff").derive().render("markdown"), sb.verify("buffet-duffield-1994").render("markdown")]
    pieces.append("# The figures, with the exact tail in place of simulation\n")
    pieces += [f"![Figure {n}: {count} sources at service 40]({figure_name(n)})\n" for n, (count, _) in FIGURES.items()]
    return "\n".join(pieces)


def draw(folder: Path) -> None:
    for number, (count, last) in FIGURES.items():
        link = sb.Queue(count * sb.OnOff(turn_on=0.03, turn_off=0.045), service=40)
        curves = ["explicit_bound", "x_max_bound", "exact_tail"]
        sb.plot(link, folder / figure_name(number), results=curves, buffer=f"1:{last + 1}:{last // 100}")


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
    draw(Path(__file__).parent)
