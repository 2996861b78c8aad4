"""Duffield (1996): the loss curve of many sources after their state was seen, and Figures 2 to 4."""

from pathlib import Path

import symbounds as sb

EXAMPLE = sb.model("ipp", turn_on=0.1, turn_off=0.1, rate=1, size=1, count=1, service=1)
FOLDER = Path(__file__).parent
CAPTIONS = {
    2: "The shape function just after all sources were seen on or off, and without that knowledge.",
    3: "The offset 100 units of time after all sources were seen on, with its three approximations.",
    4: "The step moves outward after all sources were seen off. The curves are the approximation (4.2).",
}


def figure_path(number: int) -> Path:
    return FOLDER / f"duffield_1996_figure_{number}.svg"


def markdown() -> str:
    figures = [
        f"![Figure {number}]({figure_path(number).name})\n\nFigure {number}. {caption}\n"
        for number, caption in CAPTIONS.items()
    ]
    sections = [
        sb.model("ipp").derive("shape"),
        sb.model("renewal").derive(),
        sb.model("alternating-renewal").derive(),
        sb.verify("duffield-1996"),
    ]
    return "\n".join([*(section.render("markdown") for section in sections), "# The figures of section 6\n", *figures])


def curve(result: str, levels: list[float], **seen: object) -> list[float]:
    return [float(EXAMPLE.evaluate(result, level=level, digits=8, **seen)) for level in levels]


def levels_up_to(highest: int, points: int) -> list[float]:
    return [highest * step / points for step in range(1, points + 1)]


def figure_2(axes) -> None:
    levels = levels_up_to(10, 100)
    for label, seen in (("all on", {"state": "on"}), ("stationary", {}), ("all off", {"state": "off"})):
        axes.plot(levels, [-value for value in curve("shape", levels, **seen)], label=label)
    axes.set_ylabel("$-I(b)$")


def figure_3(axes) -> None:
    levels, rate = levels_up_to(60, 200), float(EXAMPLE.evaluate("decay_rate"))
    for result, label, style in (
        ("shape", "shape function", "-"),
        ("approximate_shape", "approximation (4.2)", "--"),
        ("full_heuristic", "full heuristic (4.3), an approximation", "-."),
        ("rough_heuristic", "rough heuristic (4.1), an approximation", ":"),
    ):
        values = curve(result, levels, state="on", elapsed=100)
        axes.plot(
            levels, [value - rate * level for value, level in zip(values, levels, strict=True)], style, label=label
        )
    axes.set_ylabel(r"$I_{\mathrm{on},100}(b) - \delta b$")


def figure_4(axes) -> None:
    levels = levels_up_to(40, 160)
    for elapsed in (20, 40, 60, 80):
        values = curve("approximate_shape", levels, state="off", elapsed=elapsed)
        axes.plot(levels, [-value for value in values], label=f"$u = {elapsed}$")
    axes.set_ylabel(r"$-I_{\mathrm{off},u}(b)$, approximated by (4.2)")


def draw() -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    for number, plot in ((2, figure_2), (3, figure_3), (4, figure_4)):
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        plot(axes)
        axes.set_xlabel("buffer for each source, $b$")
        axes.margins(x=0)
        axes.legend(frameon=False, fontsize="small")
        # A fixed salt and no date keep the file the same from run to run.
        with rc_context({"svg.hashsalt": "symbounds"}):
            figure.savefig(figure_path(number), metadata={"Date": None})


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
    draw()
