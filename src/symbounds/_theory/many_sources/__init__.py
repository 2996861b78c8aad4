"""The loss curve of many sources (Duffield 1996)."""

from symbounds._theory.base import Model, Theory


def main_theory(model: Model) -> Theory | None:
    return None


def further_theories(model: Model, main: Theory) -> list[Theory]:
    return []
