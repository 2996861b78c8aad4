"""Time `eval gg1` with five phases of gap and of work, to 30 digits, against `import sympy`."""

import sys

from timing import against_import, symbounds

# Every phase can reach every other, so neither the pole nor the extremes over the level have a formula.
DENSE = (
    "gap=phase_type([.3,.2,.2,.2,.1],[[-5,1,1,.5,.5],[1,-4,.5,1,.2],[.3,1,-3,.4,1],[1,.2,.6,-6,2],[.5,1,.1,1,-3]])",
    "work=phase_type([.1,.4,.1,.3,.1],[[-9,3,1,1,1],[1,-7,2,.5,1],[.5,1,-8,3,1],[2,.5,1,-6,.5],[1,1,.5,2,-10]])",
)
MODELS = {
    "erlang": ("gap=erlang(5,5)", "work=erlang(5,6)"),
    "hyperexponential": (
        "gap=hyperexponential([.2,.2,.2,.2,.2],[.5,1,2,3,4])",
        "work=hyperexponential([.1,.2,.3,.2,.2],[1,2,3,5,8])",
    ),
    "dense phase_type": DENSE,
}

if __name__ == "__main__":
    targets = {
        f"eval gg1, {name}": (symbounds("eval", "gg1", *model, "service=1", "buffer=10", "--digits", "30"), 5)
        for name, model in MODELS.items()
    }
    sys.exit(not against_import(targets, rounds=5))
