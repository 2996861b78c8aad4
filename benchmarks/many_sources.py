"""Draw the curve of Figure 3 in Duffield (1996), 200 levels to 8 digits, in a fresh interpreter."""

import sys
import tempfile
from pathlib import Path

from timing import against_import, python

CURVE = """
import symbounds as sb

queue = sb.model("ipp", turn_on=0.1, turn_off=0.1, rate=1, size=1, count=1, service=1)
levels = [step * 3 / 10 for step in range(1, 201)]
shapes = [queue.evaluate("shape", level=level, state="on", elapsed=100, digits=8) for level in levels]
"""
DRAWING = """
import sys
from matplotlib.figure import Figure

rate, figure = queue.evaluate("decay_rate"), Figure()
figure.subplots().plot(levels, [float(shape - rate * level) for shape, level in zip(shapes, levels)])
figure.savefig(sys.argv[1])
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        jobs = {
            "Figure 3's curve, computed": (python("-c", CURVE), 10),
            "Figure 3's curve, computed and drawn": (python("-c", CURVE + DRAWING, str(Path(folder) / "3.svg")), 10),
        }
        sys.exit(not against_import(jobs))
