"""The results of the bounds from both sides."""

from symbounds._catalogue.entry import Entry
from symbounds._sources.parameters import Parameter

ARGUMENTS: tuple[Parameter, ...] = ()

ENTRIES: dict[str, Entry] = {}
