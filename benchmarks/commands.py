"""Whole commands against the time of `import sympy`. Each run is a fresh process with no stored results."""

import random
import sys
import tempfile
from pathlib import Path

from timing import against_import, best_times, report, symbounds

LINK = "onoff a=0.03 d=0.045 L=84 s=40"
SYMBOLIC = "markov-chain transitions=[[1-a-b,a,b],[c,1-c-d,d],[e,f,1-e-f]] work=[x,y,z]"
OFFICE = Path(__file__).parent.parent / "docs" / "examples" / "office.toml"


def command(line):
    return symbounds(*line.split())


def hundred_states(folder):
    """A dense chain that is not reversible, with a different work in each state."""
    source = random.Random(1994)
    weights = [[source.randint(1, 9) for _ in range(100)] for _ in range(100)]
    path = folder / "chain.csv"
    path.write_text("\n".join(",".join(f"{weight}/{sum(row)}" for weight in row) for row in weights))
    return f"markov-chain transitions={path} work=[{','.join(map(str, range(100)))}] L=10 s=600 b=100"


def table(folder, rows):
    """Every row has parameters of its own."""
    source = random.Random(rows)
    path = folder / f"{rows}.csv"

    def line():
        chances = source.uniform(0.01, 0.03), source.uniform(0.045, 0.1)
        return "{:.4f},{:.4f},{},40,{}".format(*chances, source.randint(50, 90), source.randint(1, 500))

    path.write_text("turn_on,turn_off,count,service,buffer\n" + "\n".join(line() for _ in range(rows)))
    return command(f"eval onoff --table {path} -o {folder}/filled.csv")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        targets = {
            "--help": (command("--help"), 0.5),
            "eval onoff": (command(f"eval {LINK} b=100"), 3),
            "build": (command(f"build -o {folder}/build"), 60),
            "derive, three states, all symbolic": (command(f"derive {SYMBOLIC}"), 10),
            "eval, 100 states, 30 digits": (command(f"eval {hundred_states(folder)} --digits 30"), 10),
            "eval --table, 10,000 rows": (table(folder, 10_000), 30),
        }
        met = [against_import(targets, rounds=2)]
        counts = {
            count: command(f"eval {OFFICE} p=0.2 b=500 voice.count={count} s={90 + count // 2}")
            for count in (10, 10**9)
        }
        few, many = best_times(counts, rounds=5).values()
        met.append(report("eval of a mix: count 10^9 / count 10", many / few, at_most=1.1))
        few, many = best_times({rows: table(folder, rows) for rows in (10_000, 100_000)}, rounds=1).values()
        met.append(report("eval --table: 100,000 rows / 10,000", many / few, at_most=11))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
