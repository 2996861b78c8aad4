#!/usr/bin/env python3
"""Set up a virtual environment in .venv, then run a symbounds command, or the tests.

python3 run.py build        any command of `symbounds --help`
python3 run.py test         pytest, with any further arguments
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras):
    """Install the package, unless this very project file is installed here already."""
    stamp = ENVIRONMENT / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"installing symbounds{extras} into {ENVIRONMENT}", file=sys.stderr)
    if not any(ENVIRONMENT.glob("installed*")) or not PYTHON.exists():
        venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt", with_pip=True)
    command = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-compile",
        "--editable",
        f"{ROOT}{extras}",
    ]
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
        sys.exit("the installation failed: see pip's message above")
    stamp.write_text(wanted)


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("symbounds needs Python 3.11 or later")
    # Installing compiles nothing, to be quick, so Python must keep the bytecode of what it runs.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if arguments[:1] == ["test"]:
        install("[dev]")
        # By default files with few tests would start last, and the slowest file is one of them.
        parallel = ["--numprocesses=auto", "--dist=loadfile", "--no-loadscope-reorder"]
        return subprocess.run([PYTHON, "-m", "pytest", *parallel, *arguments[1:]], cwd=ROOT, check=False).returncode
    install("")
    return subprocess.run([PYTHON, "-m", "symbounds", *arguments], check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
