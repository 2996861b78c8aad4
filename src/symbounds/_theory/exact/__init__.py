"""The true tail, busy probability and mean, where a model can be solved."""

from symbounds._errors import NotAvailableError
from symbounds._numerics.base import no_exact_value
from symbounds._theory.base import Model, Theory
from symbounds._theory.exact.chains import ExactChains, obstacle

# Their main theories hold closed forms of their own.
_SOLVED_ELSEWHERE = ("fluid-onoff", "mminf", "gg1")


def further_theories(model: Model, main: Theory) -> list[Theory]:
    if len(model.classes) == 1 and model.classes[0].source.kind in _SOLVED_ELSEWHERE:
        return []
    return [ExactChains(model, main)]


def why_not(model: Model) -> NotAvailableError:
    """The refusal for a model that has no exact results."""
    return no_exact_value(obstacle(model) or "no method is known for this model")
