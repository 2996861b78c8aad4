"""The times and the work of a trace's events, from a log or from arrays."""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symbounds._errors import InputError, shortened, unknown_name
from symbounds._reading.logs import Block, Log, opened_log
from symbounds._reading.numbers import Notation
from symbounds._reading.times import finer_part, is_time_of_day, looks_like_date, moment_of

Floats = NDArray[np.float64]

MOST_EVENTS = 20_000_000
SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SAMPLE = 200
_TIME_WORDS = {"t", "ts", "time", "timestamp", "date", "datetime", "epoch", "arrival"}
_OTHER_UNITS = re.compile(r"[mµun]s|(m|milli|micro|nano)s?(sec(ond)?s?)?|min(ute)?s?|h|hrs?|hours?|days?")
# Seconds since 1970 stay below this for millennia.
_LATEST = 1e11
# A spreadsheet counts days from 1900. These are the years 1990 and 2060.
_SERIAL_DAYS = (32_874, 58_441)


@dataclass(frozen=True)
class Trace:
    name: str
    #: In seconds and in order.
    times: Floats
    #: None where each event brings 1.
    works: Floats | None
    time_title: str
    work_title: str
    doubts: list[str]


class _Column:
    def __init__(self, log: Log, index: int) -> None:
        self.log, self.index, self.title = log, index, log.titles[index] or f"column {index + 1}"
        self.sample = log.first.column(index)[:_SAMPLE]
        kind = getattr(self.sample, "dtype", np.dtype(object)).kind
        self.is_dates, self.is_spans = kind == "M" or any(map(looks_like_date, self.sample[:5])), kind == "m"
        self._notation = Notation((cell.strip() for cell in self.sample if isinstance(cell, str)), log.separator)
        self._origin: Any = None
        self.words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.title).lower()))
        # A date may have its time of day in the next column.
        is_bare = (
            self.is_dates
            and kind != "M"
            and index + 1 < len(log.titles)
            and not re.search(r":(?!00)", str(self.sample[0]))
        )
        self._has_clock = is_bare and is_time_of_day(log.first.column(index + 1)[0])

    def _each(self, block: Block, cells: Any, read: Callable[[Any], Any]) -> list[Any]:
        values: list[Any] = []
        try:
            values.extend(map(read, cells))
        except InputError as error:
            raise self.log.error(block, len(values), f"{self.title}: {error}") from None
        return values

    def _number(self, cell: Any) -> float:
        text = "" if cell is None else str(cell).strip()
        with suppress(ValueError):
            if math.isfinite(number := float(self._notation.value(text))):
                return number
        if text and re.fullmatch(r"[\d.,]+", text):
            self._notation.value(text)
        if not text:
            raise InputError("the value is missing")
        hint = ". Write dates in ISO 8601, as 2024-01-31T17:05:00" * bool(re.search(r"\d:\d\d", text))
        raise InputError(f"{shortened(text)!r} is not a number{hint}")

    def numbers(self, block: Block, what: str = "") -> Floats:
        """Those of `what` may not be negative."""
        cells, values = block.column(self.index), np.full(1, np.nan)
        if self.is_spans:
            values = cells / np.timedelta64(1, "s")
        elif self.log.separator != ";" and not (isinstance(cells, list) and bool in set(map(type, cells))):
            with suppress(ValueError, TypeError, OverflowError):
                values = np.array(cells, float) if not self.is_dates else values
        if values.ndim != 1 or not np.isfinite(values).all():
            values = np.array(self._each(block, values if self.is_spans else cells, self._number))
        if what and (values < 0).any():
            row = int(np.argmax(values < 0))
            raise self.log.error(block, row, f"{self.title}: {what} cannot be negative, but is {values[row]:g}")
        return values

    def _since_origin(self, moment: datetime) -> float:
        self._origin = self._origin or moment
        if (moment.tzinfo is None) != (self._origin.tzinfo is None):
            raise InputError("some times have a zone and others have none, so their order is not known")
        return float((moment - self._origin).total_seconds())

    def seconds(self, block: Block) -> Floats:
        """Of dates, since the first."""
        cells = block.column(self.index)
        if self._has_clock:
            days = (re.sub(r"[T ]00:00:00$", "", str(day).strip()) for day in cells)
            cells = [
                f"{day} {str(clock).strip()}" for day, clock in zip(days, block.column(self.index + 1), strict=True)
            ]
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            if np.isnat(cells).any():
                raise self.log.error(block, int(np.isnat(cells).argmax()), f"{self.title}: the time is missing")
            cells = cells.astype("datetime64[s]") if np.datetime_data(cells.dtype)[0] in "YM" else cells
            return np.asarray((cells - cells[0]) / np.timedelta64(1, "s"))
        try:
            origin = self._origin = self._origin or datetime.fromisoformat(cells[0])
            # A bare number such as 20240131 would pass for a date.
            if min(map(len, cells)) < len("2024-01-31"):
                raise ValueError
            values = np.array([(moment - origin).total_seconds() for moment in map(datetime.fromisoformat, cells)])
        except (ValueError, TypeError, IndexError):
            values = np.array(self._each(block, cells, lambda cell: self._since_origin(moment_of(cell))))
        is_dense = len(values) > 1 and np.ptp(values) < 1e-4 * len(values)
        return values + list(map(finer_part, cells)) if is_dense else values

    @property
    def rises(self) -> Floats | None:
        """From each of the first numbers to the next, if they are numbers."""
        with suppress(InputError):
            return np.diff(self.numbers(Block(self.log.first.places, lambda _: self.sample)))
        return None

    @property
    def is_epoch(self) -> bool:
        return bool(self.numbers(Block(self.log.first.places, lambda _: self.sample[:1]))[0] > 1e9)

    @property
    def is_numbers(self) -> bool:
        with suppress(InputError):
            return bool(len(self.numbers(Block(self.log.first.places, lambda _: self.sample[:1]))))
        return False


def _named(log: Log, name: Any) -> int:
    """By its title in any letter case, or by its place from 1."""
    text = str(name).strip()
    for titles, wanted in ((log.titles, text), ([title.lower() for title in log.titles], text.lower())):
        if titles.count(wanted) > 1:
            raise InputError(f"{log.name} has several columns called {text!r}: give one by its place, from 1")
        if wanted in titles:
            return titles.index(wanted)
    if text.isdecimal() and 1 <= int(text) <= len(log.titles):
        return int(text) - 1
    if not any(log.titles):
        raise InputError(f"{log.name} has no header, so give a column by its place, from 1 to {len(log.titles)}")
    raise InputError(f"{log.name}, at its header: {unknown_name('column', text, filter(None, log.titles))}")


def _is_rising(column: _Column) -> bool:
    """Mostly, and not as the numbers of the rows do."""
    rises = column.rises
    return rises is not None and bool(4 * np.sum(rises < 0) < len(rises) and rises.sum() > 0 and not (rises == 1).all())


def _guessed(log: Log, columns: list[_Column], is_gaps: bool) -> _Column:
    # R and pandas put the numbers of the rows under an empty title.
    is_numbered = log.unit == "line" and not log.titles[0] and any(log.titles)
    numeric = [own for own in columns if own.is_numbers and (own.index or not is_numbered)]
    if is_gaps:
        choices = [numeric, [own for own in numeric if re.search("(?i)gap|inter|delta", own.title)]]
    else:
        # Times that are out of order are told by their title alone. Identifiers may rise too, and have no such title.
        titled = [own for own in numeric if own.words and own.words <= _TIME_WORDS]
        dates, rising = [own for own in columns if own.is_dates], list(filter(_is_rising, numeric))
        likely = [own for own in rising if own in titled or own.words & _TIME_WORDS or (dates and own.is_epoch)]
        is_lone = len(numeric) == 1 and (
            log.unit != "line" or numeric[0].rises is None or (numeric[0].rises >= 0).all()
        )
        choices = [list(dict.fromkeys([*dates, *likely, *titled])) or rising or numeric * int(is_lone)]
    if found := next((own for own in choices if len(own) == 1), None):
        return found[0]
    if not is_gaps and len(numeric) == 1 and not choices[0]:
        raise InputError(
            f"the numbers in {log.name} do not rise. If they are gaps between events, say --gaps. "
            f"If they are times in another order, say --time {numeric[0].index + 1}"
        )
    what, option = ("gaps", "--gaps") if is_gaps else ("times", "--time")
    if not (names := ", ".join(own.title for own in choices[0] or numeric)):
        raise InputError(f"{log.name} has no column of {what}")
    raise InputError(f"several columns of {log.name} could hold the {what}: name one of {names} with {option}")


def _as_array(values: Any) -> NDArray[Any]:
    """Dates that pandas holds with a zone are taken in UTC."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = getattr(values, "dt", values).tz_convert(None)
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("the rows of the trace must be of one length") from None


def _of_arrays(data: Any, work: Any) -> Log:
    if getattr(getattr(getattr(data, "index", None), "dtype", None), "kind", "") in ("M", "m"):
        data = data.reset_index()
    if isinstance(data, list) and data and isinstance(data[0], Mapping):
        data = {key: [row.get(key) for row in data] for key in data[0]}
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        named = [(str(key), data[key]) for key in (data if isinstance(data, Mapping) else data.columns)]
    elif (array := _as_array(data)).dtype.names:
        named = [(key, array[key]) for key in array.dtype.names]
    elif array.ndim in (1, 2):
        named = [("", own) for own in (array.T if array.ndim == 2 else [array])]
    else:
        raise InputError(f"a trace is a path, an array or a frame, and not {shortened(repr(data))}")
    named += [("work", work)] * (np.ndim(work) > 0)
    columns = [np.atleast_1d(_as_array(own)) for _, own in named]
    if len(lengths := {len(own) for own in columns}) != 1:
        raise InputError(f"the columns of the trace must be of one length, but have {sorted(lengths)}")
    block = Block(range(1, len(columns[0]) + 1), columns.__getitem__)
    return Log("the trace", [title for title, _ in named], block, iter(()), unit="row")


def _unit(column: _Column, unit: str | None, values: Floats, doubts: list[str]) -> float:
    if column.is_dates or column.is_spans:
        doubts += [f"the time unit has no effect, since {column.title} has its own"] * (unit is not None)
        return 1.0
    if unit is None and (any(map(_OTHER_UNITS.fullmatch, column.words)) or abs(values).max() > _LATEST):
        raise InputError(
            f"{column.title} of {column.log.name}, such as {values[0]:.15g}, does not look like seconds: "
            f"give --time-unit, one of {', '.join(SECONDS_IN)}"
        )
    if unit is None and values.max() < 1e9 and (values[:1000] % 1 == 0).all():
        doubts.append(f"{column.title} holds whole numbers, which are taken to be seconds: --time-unit says otherwise")
    if unit is None and _SERIAL_DAYS[0] <= values.min() <= values.max() <= _SERIAL_DAYS[1]:
        doubts.append(
            f"{column.title}, such as {values[0]:.15g}, is taken to be seconds. "
            "If it holds a spreadsheet's dates, save them in ISO 8601. If not, say --time-unit s"
        )
    return SECONDS_IN[unit or "s"]


def _may_start_with_titles(log: Log) -> bool:
    """pandas calls the columns of a frame without names 0, 1 and so on, which could as well be an event."""
    places = range(len(log.titles))
    return log.unit == "line" and not any(log.titles) and all(log.first.column(i)[0] == str(i) for i in places)


def read_trace(source: Any, time: Any, gaps: Any, work: Any, unit: str | None) -> Trace:
    """`time`, `gaps` and `work` name columns. `gaps` may be True, and `work` an array."""
    is_gaps, is_file = gaps is not None and gaps is not False, isinstance(source, str | os.PathLike)
    if is_gaps and time is not None:
        raise InputError("a trace has times or gaps: give one of them")
    if unit is not None and unit not in SECONDS_IN:
        raise unknown_name("time unit", str(unit), SECONDS_IN)
    if np.ndim(time) or np.ndim(gaps) or (is_file and np.ndim(work)):
        raise InputError(
            "time and gaps name a column, and so does work for a file. Give the values as the trace itself"
        )
    with opened_log(Path(source)) if is_file else nullcontext(_of_arrays(source, work)) as log:
        if not log.first.places:
            raise InputError(f"{log.name} has no events")
        named = gaps if is_gaps else time
        sizes = None if work is None else _Column(log, len(log.titles) - 1 if np.ndim(work) else _named(log, work))
        if named is None or named is True:
            others = [_Column(log, index) for index in range(len(log.titles)) if not sizes or index != sizes.index]
            clock = _guessed(log, others, is_gaps)
        else:
            index = _named(log, named)
            clock = _Column(log, index - int(index > 0 and is_time_of_day(log.first.column(index)[0])))
        stamps, works, events = [], [], 0
        for block in (block for block in chain([log.first], log.later) if block.places):
            if (events := events + len(block.places)) > MOST_EVENTS:
                raise InputError(f"{log.name} has more events than the limit of {MOST_EVENTS:,}")
            is_dates = clock.is_dates and not is_gaps
            stamps.append(clock.seconds(block) if is_dates else clock.numbers(block, "a gap" * is_gaps))
            works += [sizes.numbers(block, "work")] if sizes else []
    times, doubts = np.concatenate(stamps), list[str]()
    if _may_start_with_titles(log) and len(times) > 1 and (len(log.titles) > 1 or times[1] > 1e9):
        doubts.append(f"line {log.first.places[0]} of {log.name} is read as an event. If it is a header, remove it")
    times *= _unit(clock, unit, times, doubts)
    order = np.argsort(times, kind="stable") if not is_gaps and (times[1:] < times[:-1]).any() else slice(None)
    times = np.cumsum(times) if is_gaps else times[order] - times.min()
    name = Path(source).name if is_file else "arrays"
    sent = np.concatenate(works)[order] if sizes else None
    return Trace(name, times, sent, clock.title, sizes.title if sizes else "events", doubts)
