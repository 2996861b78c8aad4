"""Liu, Nain and Towsley (1994): Kingman's bounds, their modulated form, and a chain with a continuum of states."""

from pathlib import Path

import symbounds as sb


def markdown() -> str:
    queues = [
        sb.model("gg1", gap="erlang(2, lambda)", work="exponential(mu)"),
        sb.model("gg1", gap="exponential(lambda)", work="w"),
        sb.model(
            "gg1",
            transitions="[[1 - p, p], [q, 1 - q]]",
            gap="[exponential(lambda_1), exponential(lambda_2)]",
            work="exponential(mu)",
        ),
        sb.Queue(sb.ContinuousGG1("1 + alpha*(1 - 2*x)*(1 - 2*y)", gap="exponential(1 + x)", work="exponential(2)")),
    ]
    derivations = [queue.derive().render("markdown") for queue in queues]
    return "\n".join([*derivations, sb.verify("liu-nain-towsley-1994").render("markdown")])


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(markdown(), encoding="utf-8")
