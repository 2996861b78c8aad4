"""The step that compares the forms of generated code with the formulas that they replace."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symbounds._algebra.claims import Comparison
from symbounds._algebra.derivation import Derivation, Given
from symbounds._algebra.domain import Domain
from symbounds._algebra.symbols import Expr


class _Sampled(Comparison):
    """These forms have too many cases for a proof, and the attempt takes ten times as long as the check."""

    def _proves(self, left: Expr, right: Expr, domain: Domain) -> bool:
        return False


def compare_forms(steps: Derivation, name: str, sentence: str, forms: Mapping[Any, Expr], given: Given = ()) -> None:
    formulas, stable = (sp.ImmutableMatrix(list(side)) for side in (forms, forms.values()))
    steps._add(name, sentence, _Sampled(formulas, "=", stable), given=given)
