"""How a result is described to users."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Entry:
    meaning: str
    arguments: tuple[str, ...] = ()
    nature: Literal["value", "bound", "exact", "approximation"] = "value"
    #: False keeps the result out of an `eval` that names none, for every model.
    routine: bool = True
    #: Arguments that may be left out.
    optional: tuple[str, ...] = ()
    #: True if no model has a formula for it that could be expanded or turned into code.
    is_numerical: bool = False
    #: True for an amount in each unit of time.
    is_rate: bool = False
    is_from_below: bool = False
    #: What generated code does not promise. A ratio of two multiples of 1 - load keeps the rounding of each.
    is_ratio_of_margins: bool = False
    may_be_looser_below: float = 0
