"""The results for many sources, and for conditioning on their state."""

from symbounds._catalogue.entry import Entry
from symbounds._sources.parameters import Parameter

ARGUMENTS: tuple[Parameter, ...] = ()

ENTRIES: dict[str, Entry] = {}
