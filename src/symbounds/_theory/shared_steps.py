"""Kinds of step that several theories take."""

from dataclasses import dataclass
from typing import Any

from symbounds._algebra.claims import Comparison, Definition, Judgement
from symbounds._algebra.derivation import Derivation, Given
from symbounds._algebra.domain import Domain, Range
from symbounds._algebra.intervals import Area
from symbounds._algebra.rewrite import unfold
from symbounds._algebra.symbols import Expr, Variable
from symbounds._catalogue.bounds import BUFFER

_LENGTHS = Variable("lengths", "k")
_MOST_LENGTHS = 30


@dataclass(frozen=True)
class _Agreement(Comparison):
    def judge(self, domain: Domain) -> Judgement:
        if unfold(self.left) == unfold(self.right):
            return Definition(self.left, "=", self.right).judge(domain)
        return super().judge(domain)


def compare(steps: Derivation, name: str, sentence: str, left: Any, relation: str, right: Any, **context: Any) -> None:
    """Claim "=" or "<=" of sides that for some models are one formula. The step then counts as a definition."""
    steps._add(name, sentence, _Agreement(steps._read(left), relation, steps._read(right)), **context)


def area_step(steps: Derivation, name: str, tail: Expr, rate: Expr, mean: Expr, given: Given = ()) -> None:
    """Claim that `mean` covers the area under `tail`, which falls at `rate`, by a quadrature of `tail` itself."""
    # As a share of the mean, since the quadrature's tolerance is absolute.
    share = Area("area_share", "I", tail / mean, BUFFER, (0, _LENGTHS / rate))
    sentence = "The area under the bound on the tail, found by quadrature, is at most all of the bound on the mean."
    steps.at_most(name, sentence, share, 1, given=[*given, Range(_LENGTHS, 0, _MOST_LENGTHS)])
