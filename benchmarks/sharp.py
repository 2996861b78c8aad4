"""The sharp bounds against the time of `import sympy`, each as a whole command."""

import resource
import sys
from pathlib import Path

from timing import against_import, report, symbounds

OFFICE = [str(Path(__file__).parent.parent / "docs" / "examples" / "office.toml"), "p=0.2"]
MILLION = ["onoff", "a=0.03", "d=0.045", "L=1000000", "s=402000"]
SHARP = ["--result", "sharp_tail_bound"]
SIZE = ["--probability", "1e-6", "--sharp", "--for"]


def main():
    targets = {
        "the office mix": (symbounds("eval", *OFFICE, "b=1000", *SHARP), 5),
        "a million on-off sources": (symbounds("eval", *MILLION, "b=10000", *SHARP), 5),
        "size --sharp, the office mix's buffer": (symbounds("size", *OFFICE, *SIZE, "buffer"), 30),
        "size --sharp, its service": (symbounds("size", *OFFICE, "b=200", *SIZE, "service"), 30),
        "size --sharp, its voice count": (symbounds("size", *OFFICE, "b=200", *SIZE, "voice_count"), 30),
    }
    met = against_import(targets, rounds=2)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return report("most memory of any, in MB", megabytes, at_most=1000) and met


if __name__ == "__main__":
    sys.exit(not main())
