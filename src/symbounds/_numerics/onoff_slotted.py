"""The exact queue of many slotted on-off sources, from the roots of its characteristic equation.

The unknowns are the chances u(m, n) that a slot with n sources on leaves m units of service unused.
With v the right eigenvector of a root, B = Σ u(m, n)·(1 - ζ^-m)·v(n) must vanish at each root inside
the unit circle. At each root outside, B gives the weight of one geometric term of the tail.
The eigenvectors are Krawtchouk polynomials, so the joint kernel is never built.
"""

from math import comb
from operator import mul

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq

from symbounds._algebra.balls import Number
from symbounds._algebra.digits import working_precision
from symbounds._numerics.base import TooCoarse, check_states, lattice_level
from symbounds._numerics.linear_systems import refined_solution
from symbounds._numerics.onoff_roots import Root, characteristic_roots

MOST_UNKNOWNS = 2_000
MOST_ROOTS = 20_000
#: Where doubles cannot precondition the system, it is solved in balls throughout.
MOST_ILL_CONDITIONED_UNKNOWNS = 1_000
_GUARD_BITS = 128


def triangle(top: int, step: int) -> int:
    """top + (top - step) + ..., down to the last positive term."""
    terms = -(-top // step)
    return terms * top - step * terms * (terms - 1) // 2


class OnOffSlottedQueue:
    """For 0 < a, d < 1 and a + d != 1. A source that is on sends `peak`, and the server carries `capacity` of them."""

    def __init__(self, turn_on: Number, turn_off: Number, count: int, capacity: fmpq, peak: fmpq) -> None:
        self._count, self._p, self._q = count, int(capacity.p), int(capacity.q)
        self._unit = peak / self._q
        check_states(triangle(self._p, self._q), "ways to leave service unused", MOST_UNKNOWNS)
        check_states(triangle(self._q * count - self._p, self._q), "geometric terms in its tail", MOST_ROOTS)
        #: The most service that can go unused, with each number of sources on.
        self._spare = range(self._p, 0, -self._q)
        bits = 2 * ctx.prec // 3
        with working_precision(ctx.prec + _GUARD_BITS):
            self._a, self._d = a, d = arb(turn_on), arb(turn_off)
            # In this scale the eigenvectors are nearly orthogonal, so the system is well conditioned.
            self._scales = [((a / d) ** n / comb(count, n)).sqrt() for n in range(len(self._spare))]
            roots = list(characteristic_roots(a, d, count, self._p, self._q))
            inside, outside = [r for r in roots if abs(r.zeta) < 1], [r for r in roots if abs(r.zeta) > 1]
            if len(inside) + len(outside) < len(roots):
                raise TooCoarse
            unused = self._solve_boundary(inside, bits)
            sums = _boundary_sums(*self._factors(outside), unused)
            self._terms = [(self._weight(root) * total, root.zeta) for root, total in zip(outside, sums, strict=True)]

    def _slopes(self, root: Root) -> tuple[acb, acb]:
        """v(on)/v(off) for one source, in the eigenvectors of Λ and of Λ'."""
        slope = root.x / root.zeta**self._q
        return slope, -self._d / (self._a * root.x)

    def _factors(self, roots: list[Root]) -> tuple[list[list[acb]], acb_mat]:
        """For each root, the scaled v(n) and the 1 - ζ^-m."""
        count, vectors, gaps = self._count, [], []
        for root in roots:
            first, second = self._slopes(root)
            total, product = first + second, first * second
            factor = (count - root.branch) * first + root.branch * second
            before, latest, vector = acb(0), acb(1), []
            for n, scale in enumerate(self._scales):
                vector.append(latest * scale)
                before, latest = latest, (factor * latest + product * before * (count + 1 - n)) / (n + 1)
                factor -= total
            powers = [acb(1), 1 / root.zeta]
            for m in range(2, self._p + 1):
                powers.append(powers[m // 2] * powers[m - m // 2])
            vectors.append(vector)
            gaps += [1 - power for power in powers[1:]]
        return vectors, acb_mat(len(roots), self._p, gaps)

    def _table(self, unknowns: list[arb]) -> acb_mat:
        entries = iter(unknowns)
        return acb_mat([[next(entries) if m < most else 0 for m in range(self._p)] for most in self._spare]).transpose()

    def _solve_boundary(self, roots: list[Root], bits: int) -> acb_mat:
        vectors, gaps = self._factors(roots)
        places = [(m, n) for n, spare in enumerate(self._spare) for m in range(spare)]
        # The last equation says that the unused service is what the load leaves over.
        last = [(m + 1) * self._scales[n] * comb(self._count, n) for m, n in places]
        idle = self._p - self._q * self._count * self._a / (self._a + self._d)
        is_complex = [not root.is_real for root in roots]
        if len(roots) + sum(is_complex) + 1 != len(places):
            raise TooCoarse

        def real_parts(values: list[acb]) -> list[arb]:
            return [v.real for v in values] + [v.imag for v, both in zip(values, is_complex, strict=True) if both]

        ms, ns = np.array(places).T
        rounded = [np.array([[complex(v) for v in row] for row in rows]) for rows in (vectors, gaps.tolist())]
        with np.errstate(all="ignore"):
            rows = rounded[0][:, ns] * rounded[1][:, ms] if roots else np.zeros((0, 1), complex)
            matrix = np.vstack([rows.real, rows.imag[is_complex], [float(entry) for entry in last]])
            sizes = np.abs(np.vstack([rows, rows[is_complex], matrix[-1]]))
            norms = sizes.max(axis=1, keepdims=True)
            matrix, sizes = matrix / norms, sizes / norms

        def residual(unknowns: list[arb]) -> list[arb]:
            found = real_parts(_boundary_sums(vectors, gaps, self._table(unknowns)))
            found.append(sum(map(mul, last, unknowns)) - idle)
            return [-value / norm for value, norm in zip(found, norms[:, 0].tolist(), strict=True)]

        if not all(_is_sharp(row) for row in (*vectors, *gaps.tolist())):
            raise TooCoarse
        unknowns = refined_solution(matrix, sizes, residual, bits)
        if unknowns is None:
            check_states(len(places), "ill-conditioned equations", MOST_ILL_CONDITIONED_UNKNOWNS)
            pairs = list(zip(vectors, gaps.tolist(), strict=True))
            columns = [real_parts([v[n] * gap[m] for v, gap in pairs]) for m, n in places]
            system = arb_mat([[*column, entry] for column, entry in zip(columns, last, strict=True)]).transpose()
            unknowns = system.solve(arb_mat([[0]] * (len(places) - 1) + [[idle]]), nonstop=True).entries()
        return self._table(unknowns)

    def _weight(self, root: Root) -> acb:
        """The factor of B·ζ^-level in the tail, from the residue of the queue's generating function."""
        count, branch, (slope, _) = self._count, root.branch, self._slopes(root)
        tilted = self._a * root.x
        norm = self._d + tilted * slope
        on, share = tilted * slope / norm, (self._d + tilted) / norm
        # 1 - share, without its cancellation.
        other_share = tilted * (slope - 1) / norm
        elasticity = self._q * ((count - branch) * on + branch * (1 - on)) - self._p
        projection = comb(count, branch) * share ** (count - branch) * other_share**branch
        return (2 - root.is_real) * projection * root.zeta / (elasticity * (root.zeta - 1))

    def tail(self, buffer: Number) -> arb:
        level = lattice_level(buffer, self._unit)
        return sum((weight * zeta**-level).real for weight, zeta in self._terms)

    def busy(self) -> arb:
        return self.tail(self._unit)

    def mean(self) -> arb:
        return self._unit * sum((weight / (zeta - 1)).real for weight, zeta in self._terms)


def _is_sharp(balls: list[acb]) -> bool:
    """Whether the balls are narrower than the rounding of their midpoints to doubles."""
    return all(ball.rel_accuracy_bits() > 56 for ball in balls)


def _boundary_sums(vectors: list[list[acb]], gaps: acb_mat, unused: acb_mat) -> list[acb]:
    return [sum(map(mul, vector, row)) for vector, row in zip(vectors, (gaps * unused).tolist(), strict=True)]
