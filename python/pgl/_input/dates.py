"""Dates, times of day and durations as seconds, from Python's objects or from text."""

import importlib
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from .._common.arrays import Array

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?)"
)
_DATE = re.compile(
    rf"(\d{{4}}([-/.]\d\d?){{2}}|\d\d?[-/.]\d\d?[-/.](\d\d){{1,2}}|(19|20)\d\d[- ]?(q\d|[-m]\d\d)"
    rf"|(\d\d?[- ])?{_MONTH}[- ](\d\d?,? )?(\d\d){{1,2}}|\d\d?{_MONTH}(\d\d){{1,2}})"
    r"([ t:].*)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d:\d\d.*")
_DAY_OR_MONTH = re.compile(r"(\d\d?)[-/.]\d")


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
    if not texts or not all(is_date(text) or _CLOCK.fullmatch(text) for text in texts):
        return []
    with suppress(ValueError):  # The usual form is read a hundred times faster.
        return [np.array([seconds_of(datetime.fromisoformat(text)) for text in texts])]
    found = {}
    for day_first in (True, False) if _DAY_OR_MONTH.match(texts[0]) else (False,):
        with suppress(ValueError, OverflowError):
            seconds = np.array([seconds_of(_parse(text, day_first=day_first)) for text in texts])
            found[seconds.tobytes()] = seconds
    in_order = [own for own in found.values() if len(set(np.sign(np.diff(own)))) == 1]
    return in_order or list(found.values())


def _parse(text: str, *, day_first: bool) -> datetime:
    # Stata's 2024m03 and Excel's Mar-24 are months.
    text = re.sub(r"^(\d{4})[mM]", r"\1-", re.sub(r"^([A-Za-z]+-\d\d)$", r"01-\1", text))
    moment: datetime = importlib.import_module("dateutil.parser").parse(
        text, default=datetime(1970, 1, 1), dayfirst=day_first, tzinfos=lambda _, offset: offset
    )
    # dateutil swaps the day and the month where it must, which one row may not do alone.
    first = _DAY_OR_MONTH.match(text)
    if first and int(first[1]) != (moment.day if day_first else moment.month):
        raise ValueError(text)
    return moment
