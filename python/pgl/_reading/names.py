"""The names of a file's columns, what they suggest, and the user's choice among them."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any, NamedTuple

from .._common.messages import harmless
from .._input.dates import is_date
from .._input.kinds import Kind
from .bookkeeping import own_columns
from .cells import Cell, is_blank, kind
from .request import Notes, Request, quoted

UNNAMED = "column "
# What a column may hold instead of a variable.
TEXT, DATES, INDEX, WORDS = "text", "dates or times", "an index", "words, such as "
COUNTED_DATES = "dates, as numbers"
FAULTS = {Kind.LABELS: TEXT, Kind.DATES: DATES, Kind.COMPLEX: "complex numbers"}

_NUMBER = r"[ _.-]?(id|no\.?|nr|num|number)"
SAMPLE = re.compile(
    rf"(sample|subj(ect)?|participant|respondent|patient|person)({_NUMBER})?", re.IGNORECASE
)
_ID = re.compile(rf"p?p?id|.*[_ .]id|(pp|user){_NUMBER}|{SAMPLE.pattern}", re.IGNORECASE)
# A column with such a name is no variable if its numbers are whole or in order.
LABEL = re.compile(
    rf"{UNNAMED}1|unnamed: \d+|index|{_ID.pattern}|date(time)?|timestamp|year|month|hour"
    rf"|(week|day|beep|prompt|occasion)({_NUMBER})?|(trial|session|wave|visit|obs|signal){_NUMBER}",
    re.IGNORECASE,
)
# These can be measurements too, so they are left out only if the rows are in their order.
ORDER = re.compile(r"time|ts?|epoch|row|no\.?|#|.*date|datum", re.IGNORECASE)


class Heading(NamedTuple):
    """What is known of a file's columns before they are read."""

    names: list[str]
    faults: list[str | None]  # What each holds instead of numbers.
    peek: Callable[[int], list[str]] = lambda _: []  # Gives a column's first entries.
    ordered: Sequence[int] = ()  # These are numbers as nodes, and labels as confounds.
    is_typed: bool = True  # Whether the file has gaps of its own, so that "None" is a word.
    has_classes: bool = False  # Whether a row under the header gives each column a class.


def label(cell: Cell) -> str:
    """Make a name of a cell, on one line and without control characters."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return cell if cell.isalnum() else "" if is_blank(cell) else harmless(cell)


def form_of(cell: Cell) -> str:
    """Spell "S17" and "Ab3" alike."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", str(cell).strip()[:100]))


def complete(labels: Iterable[str]) -> list[str]:
    """Name the columns that have no label by their place, counted from 1."""
    return [label or f"{UNNAMED}{place}" for place, label in enumerate(labels, 1)]


def numbered(width: int) -> list[str]:
    """Name the columns of a file without a header as `pgl.fit` does those of an array."""
    return [str(column) for column in range(width)]


def told_apart(labels: Iterable[str], notes: Notes, remedy: str = "") -> list[str]:
    """Number the later ones of equal names."""
    seen: Counter[str] = Counter()
    names = []
    for name in labels:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if repeated := [name for name, times in seen.items() if times > 1]:
        notes.say(f"The names {quoted(repeated)} repeat, so the later ones are numbered.{remedy}")
    return names


def answers_in_words(columns: Sequence[Sequence[Cell]], least: int = 3) -> list[str]:
    """List the words of a scale: those that recur in each of `least` columns or more."""
    counts = (Counter(label(cell) for cell in cells[:200]) for cells in columns[:200])
    shared = Counter(word for own in counts for word, times in own.items() if times > 1)
    words = (word for word, n_columns in shared.most_common() if n_columns >= least)
    return [word for word in words if kind(word) == "text" and not is_date(word)]


def tell_of_repeated_id(name: str, read: Callable[[], Sequence[Any]], notes: Notes) -> None:
    """Point out a column that is left out, though it says which rows belong together."""
    if _ID.fullmatch(name) and 1 < len(set(ids := read())) <= len(ids) * 0.75:
        notes.say(
            f"The values of {name!r} repeat. If they stand for subjects or sites with means of "
            f"their own, give --categorical {name!r}"
        )


def choose(heading: Heading, request: Request, notes: Notes, confounds: Set[str]) -> list[int]:
    """Return the columns that may be nodes, and note why the others are left out."""
    names = heading.names
    wanted = set(resolve(request.columns, names, "--columns"))
    dropped = set(resolve(request.drop, names, "--drop"))
    bookkeeping = {} if wanted else own_columns(names)
    kept = []
    for column, (name, fault) in enumerate(zip(names, heading.faults, strict=True)):
        if name in confounds:
            continue
        if name in dropped or (wanted and name not in wanted):
            notes.leave_out(name, "as asked")
        elif name in bookkeeping:
            notes.leave_out(name, bookkeeping[name])
        elif fault is None:
            kept.append(column)
        elif wanted:
            raise ValueError(f"--columns has {name!r}, but that column holds {fault}.")
        else:
            notes.leave_out(name, fault)
    return kept


def refuse_repeats(names: Iterable[str]) -> None:
    """Refuse columns of the same name."""
    if repeated := [name for name, n in Counter(names).items() if n > 1]:
        raise ValueError(
            f"More than one column is named {quoted(repeated)}. Give each its own name, or point "
            "--header-line at the row of names."
        )


def require_two(n_columns: int, notes: Notes) -> None:
    """Refuse a table that has too few columns left for a graph."""
    if n_columns < 2:
        remedy = "If the columns were not told apart, give --separator."
        for fault, names in notes.left_out.items():
            if fault.startswith((TEXT, WORDS)) and len(names) > 2:
                remedy = f"{len(names)} others hold {fault}. Recode the words as numbers."
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, but found {n_columns}. {remedy}"
        )


def split(given: Sequence[str], known: set[str]) -> list[str]:
    """Split lists at commas, unless the whole is a name."""
    return [
        own.strip() for entry in given for own in ([entry] if entry in known else entry.split(","))
    ]


def resolve(given: Sequence[str], names: list[str], flag: str) -> list[str]:
    """List the names that a flag gives, each of which must be known."""
    known = set(names) if given else set()
    chosen = split(given, known)
    for name in chosen:
        if name not in known:
            close = difflib.get_close_matches(name, names[:20_000], n=3, cutoff=0.4) or names[:3]
            raise ValueError(
                f"{flag} has {name!r}, but no column has that name. "
                f"The nearest are {quoted(close)}."
            )
    return chosen
