"""Generated on-off code against what a user would write with SymPy and SciPy, on a million points."""

import ctypes
import runpy
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.optimize.elementwise import find_root
from timing import best_times, report

import symbounds as sb

POINTS = 1_000_000


def inputs(points):
    """The setting of Buffet and Duffield's Table 1, with a + d from 1e-3 to 1 and service from 365 to 500."""
    source = np.random.default_rng(1994)
    total = 10 ** source.uniform(-3, 0, points)
    return 0.4 * total, 0.6 * total, np.full(points, 900.0), np.floor(source.uniform(365, 500, points))


def obvious_decay_rate(queue):
    cumulant = sp.lambdify(sp.symbols("theta a d L s"), queue.formula("cgf"), cse=True)

    def solve(a, d, count, service):
        # The tightest bracket that is easy to find: from the explicit rate to the bound at which "on" alone balances.
        share = service / count
        mixed = a + share * (1 - a - d)
        low, high = np.log(share * (1 - mixed) / ((1 - share) * mixed)), -np.log1p(-d) / (1 - share)
        return find_root(cumulant, (low / 2, high), args=(a, d, count, service)).x

    return solve


def printed_explicit_bound():
    """Buffet and Duffield's (3.1)."""
    b, a, d, count, service = arguments = sp.symbols("b a d L s")
    share = service / count
    mixed = a + share * (1 - a - d)
    hui = ((a / share) ** share * (d / (1 - share)) ** (1 - share) / (a + d)) ** count
    return sp.lambdify(
        arguments, a * (1 - mixed) / (d * mixed) * ((1 - share) * mixed / (share * (1 - mixed))) ** b * hui, cse=True
    )


def compiled_decay_rate(queue, folder):
    sb.generate(queue, "c", output=folder / "onoff.c")
    subprocess.run(
        ["cc", "-std=c99", "-O2", "-shared", "-fPIC", "onoff.c", "-o", "onoff.so", "-lm"], cwd=folder, check=True
    )
    loop = ctypes.CDLL(str(folder / "onoff.so")).onoff_decay_rate_array

    def solve(*columns):
        result = np.empty(len(columns[0]))
        loop(ctypes.c_size_t(len(result)), *(ctypes.c_void_p(array.ctypes.data) for array in (*columns, result)))
        return result

    return solve


def extra_memory(function, arguments):
    """The peak that a call allocates beyond its result, over the size of the result."""
    tracemalloc.start()
    result = function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / result.nbytes - 1


def main():
    queue, few, many = sb.model("onoff"), inputs(POINTS), inputs(10 * POINTS)
    buffers = np.ceil(10 / (few[0] + few[1]))
    with tempfile.TemporaryDirectory() as name:
        sb.generate(queue, output=Path(name, "onoff.py"))
        module, in_c = runpy.run_path(str(Path(name, "onoff.py"))), compiled_decay_rate(queue, Path(name))
    obvious, printed = obvious_decay_rate(queue), printed_explicit_bound()
    np.testing.assert_allclose(module["decay_rate"](*few), in_c(*few), rtol=1e-12)
    np.testing.assert_allclose(
        module["decay_rate"](*few)[:1000], obvious(*(column[:1000] for column in few)), rtol=1e-5
    )
    np.testing.assert_allclose(module["explicit_bound"](buffers, *few), printed(buffers, *few), rtol=1e-9)
    rates = best_times(
        {
            "SciPy decay_rate": lambda: obvious(*few),
            "NumPy decay_rate": lambda: module["decay_rate"](*few),
            "C decay_rate": lambda: in_c(*few),
            "NumPy decay_rate, ten million": lambda: module["decay_rate"](*many),
        }
    )
    bounds = best_times(
        {
            "lambdify explicit_bound": lambda: printed(buffers, *few),
            "NumPy explicit_bound": lambda: module["explicit_bound"](buffers, *few),
        },
        rounds=15,
    )
    for job, seconds in (rates | bounds).items():
        print(f"{job}: {seconds:.3f} s")
    scipy, numpy, c, numpy_many = rates.values()
    met = [
        report("decay_rate: SciPy / NumPy", scipy / numpy, at_least=10),
        report("decay_rate: SciPy / C", scipy / c, at_least=20),
        report(
            "explicit_bound: lambdify / NumPy",
            bounds["lambdify explicit_bound"] / bounds["NumPy explicit_bound"],
            at_least=1,
        ),
        report("decay_rate: ten million points / one million", numpy_many / numpy, at_most=12),
        report("tail_bound: extra memory / output", extra_memory(module["tail_bound"], (buffers, *few)), at_most=2),
    ]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
