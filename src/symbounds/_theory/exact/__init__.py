"""The true tail, busy probability and mean, where a model can be solved."""

from symbounds._theory.base import Model, Theory


def further_theories(model: Model, main: Theory) -> list[Theory]:
    return []
