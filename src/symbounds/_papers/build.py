"""The main job: derive, verify, typeset and generate every model of the papers."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from symbounds._codegen.generate import TARGETS, planned_files
from symbounds._codegen.plan import make_plan
from symbounds._errors import InputError
from symbounds._files import PathLike, write_whole
from symbounds._papers import PAPERS
from symbounds._papers.verification import Verification, examples_of, verify
from symbounds._render.latex import as_latex
from symbounds._render.outline import Element, Heading, derivation_outline
from symbounds._render.pdf import compile_pdf


@dataclass(frozen=True)
class Build:
    files: tuple[Path, ...]
    verification: Verification
    summary: str

    @property
    def passed(self) -> bool:
        return self.verification.passed


def build(directory: PathLike = "symbounds-build", *, progress: Callable[[str], object] = lambda _: None) -> Build:
    """Write the derivations, the verification report and the generated modules into a directory."""
    folder = Path(directory)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot build into {folder}: it is not a directory")
    examples = examples_of(PAPERS)
    stages = iter(range(1, len(examples) + 3))

    def announce(doing: str) -> None:
        progress(f"[{next(stages)}/{len(examples) + 2}] {doing}")

    outline: list[Element] = [Heading(1, "Tail bounds for queues with Markovian arrivals")]
    contents: dict[Path, str | bytes] = {}
    for name, queue in examples.items():
        announce(f"deriving, checking and generating {name}")
        outline += derivation_outline(queue.derive(), tex=True, level=2)
        plan = make_plan(queue._layout, {})
        for target, suffix in TARGETS.items():
            stem = name.replace("-", "_") + "_mpmath" * (target == "mpmath")
            contents |= planned_files(plan, target, folder / f"{stem}{suffix}", "symbounds build")

    announce("recomputing the papers' tables and slips")
    verification = verify()
    contents[folder / "verification.md"] = verification.render("markdown")
    contents[folder / "verification.json"] = json.dumps(verification.as_dict(), indent=2) + "\n"

    announce("typesetting")
    contents[folder / "derivations.tex"] = document = as_latex(outline)
    compiled = compile_pdf(document)
    if compiled.pdf is not None:
        contents[folder / "derivations.pdf"] = compiled.pdf
    write_whole(contents)
    typeset = "derivations.pdf" if compiled.pdf else f"derivations.tex (no new PDF: {compiled.problem})"
    summary = (
        f"{verification.summary}\nWrote {len(contents)} files to {folder}. Start with {typeset} and verification.md."
    )
    return Build(tuple(contents), verification, summary)
