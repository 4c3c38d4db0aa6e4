"""The names of a file's columns, what they suggest, and the user's choice among them."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .request import Notes, Request, quoted

UNNAMED = "column "
_NUMBER = r"[ _.-]?(id|no\.?|nr|num|number)"
SAMPLE = re.compile(
    rf"(sample|subj(ect)?|participant|respondent|patient|person)({_NUMBER})?", re.IGNORECASE
)
ID = re.compile(rf"p?p?id|.*[_ .]id|(pp|user){_NUMBER}|{SAMPLE.pattern}", re.IGNORECASE)
# A column with such a name is no variable if its numbers are whole or in order.
LABEL = re.compile(
    rf"{UNNAMED}1|unnamed: \d+|index|{ID.pattern}|date(time)?|timestamp|year|month|hour"
    rf"|(week|day|beep|prompt|occasion)({_NUMBER})?|(trial|session|wave|visit|obs|signal){_NUMBER}",
    re.IGNORECASE,
)
# These can be measurements too, so they are left out only if the rows are in their order.
ORDER = re.compile(r"time|ts?|epoch|row|no\.?|#|.*date|datum", re.IGNORECASE)
# The corner of a table that has a row for each gene, probe or taxon.
FEATURES = re.compile(
    r"#? ?(id_ref|(gene|probe(set)?|transcript|ensembl([ _]gene)?|hugo|otu|asv|taxon|clade|mirna"
    r"|metabolite|lipid)([ _.-]?(id|name|symbol|family))?s?|(feature|protein|tracking)[ _.-]?ids?)",
    re.IGNORECASE,
)


def form_of(cell: object) -> str:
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


def split(given: Sequence[str], known: set[str]) -> list[str]:
    """Split lists at commas, unless the whole is a name."""
    return [
        own.strip() for entry in given for own in ([entry] if entry in known else entry.split(","))
    ]


def resolve(given: Sequence[str], names: list[str], flag: str) -> list[str]:
    """List the names that a flag gives, each of which must be known."""
    known = set(names) if given else set()
    chosen = split(given, known)
    for name in (own for own in chosen if own not in known):
        close = difflib.get_close_matches(name, names[:20_000], n=3, cutoff=0.4) or names[:3]
        raise ValueError(
            f"{flag} has {name!r}, but no column has that name. The nearest are {quoted(close)}."
        )
    return chosen


def choice_of(request: Request, names: Iterable[str], *, among: bool) -> Request:
    """Keep those of --columns and --drop that are among these names, or those that are not."""
    known = set(names)
    columns, drop = (
        [name for name in split(given, known) if (name in known) == among]
        for given in (request.columns, request.drop)
    )
    return replace(request, columns=columns, drop=drop)
