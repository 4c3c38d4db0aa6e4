"""Dates, times of day and durations as seconds, from Python's objects or from text."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._common.arrays import Array

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}([-/.]\d\d?){{2}}|\d\d?[-/.]\d\d?[-/.](\d\d){{1,2}}|(19|20)\d\d[- ]?(q\d|[-m]\d\d)"
    rf"|(\d\d?[- ])?{_MONTH}[- ](\d\d?,? )?(\d\d){{1,2}})([ t].*)?",
    re.IGNORECASE,
)
# The forms of a date and of a time, once their marks have been replaced by spaces.
_MARKS = str.maketrans("-/.,", "    ")
_DAYS = ["%Y %m %d", "%Y %m", "%Ym%m", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"] + [
    form.format(month, year)
    for form, month, year in product(("%d {} {}", "{} %d {}", "{} {}"), ("%b", "%B"), ("%Y", "%y"))
]
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S %f", " %I:%M %p", " %I:%M:%S %p")


def is_date(text: str) -> bool:
    """Tell whether this is surely a date."""
    return _DATE.fullmatch(text) is not None


def seconds_of(moment: Any) -> float:
    """Count from 1970, or from midnight. A moment without a zone is taken to be in UTC."""
    if isinstance(moment, np.datetime64 | np.timedelta64):
        moment = moment.astype(f"{moment.dtype.kind}8[us]").item()
    moment = getattr(moment, "start_time", moment)  # Of a period.
    if isinstance(moment, time):
        moment = datetime.combine(date(1970, 1, 1), moment)
    if isinstance(moment, datetime):
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if isinstance(moment, date):
        moment = moment - date(1970, 1, 1)
    return moment.total_seconds() if isinstance(moment, timedelta) else float(moment)


def readings(texts: Sequence[str]) -> list[Array]:
    """List the ways in which all of these read as dates or times: none, one, or several.

    Where the day and the month could change places, a reading that is in order wins.
    """
    found = []
    for read in _readers(texts[0]) if texts else ():
        with suppress(ValueError):
            found.append(np.array([seconds_of(read(text)) for text in texts]))
    found = list({own.tobytes(): own for own in found}.values())
    return [own for own in found if len(set(np.sign(np.diff(own)))) == 1] or found


def _readers(example: str) -> Iterator[Callable[[str], Any]]:
    if is_date(example):
        yield datetime.fromisoformat
        yield from (partial(_in_form, day + clock) for day, clock in product(_DAYS, _CLOCKS))
    elif ":" in example:
        yield time.fromisoformat


def _in_form(form: str, text: str) -> datetime:
    return datetime.strptime(text.translate(_MARKS), form)
