"""Headers of several rows, of which no one row gives each column a name of its own."""

from collections.abc import Collection, Iterable

from .cells import Row, label
from .request import Notes, quoted

# Of a table of quotes, the first of these is read.
_CLOSES = ("adj close", "adj. close", "adjusted close", "close", "last")
_MOST_LEVELS = 5


def join_levels(
    labels: list[str], header: Row, above_data: list[Row], field: str | None, notes: Notes
) -> tuple[list[str], Collection[int]]:
    """Return the columns' labels, and the columns that are not under the chosen field."""
    named = [own for own in labels[1:] if own]
    if len(set(named)) == len(labels) - 1 and field is None:
        return labels, {}
    wide = (
        row for row in above_data if row is header or (len(row.cells) > 1 and not row.is_comment)
    )
    rows = next((own for own in runs(wide) if header in own), [header])[-_MOST_LEVELS:]
    columns = range(len(labels))
    levels = [labels if row is header else [label(row.cell(at)) for at in columns] for row in rows]
    # pandas writes the name of the index in a row of its own.
    corner = next((own[0] for own in levels if own[0] and not any(own[1:])), None)
    levels = [own for own in levels if any(own[1:])]
    # A merged cell has its text in its first column only.
    levels[:-1] = map(_carried_on, levels[:-1])
    levels = _telling(levels)
    if len(levels) < 2:
        return labels, {}

    unwanted: dict[int, str] = {}
    if found := _find_field(levels, field):
        place, chosen = found
        fields = levels.pop(place)
        unwanted = {at: own for at, own in enumerate(fields) if own != chosen}
        if fields[0] not in fields[1:]:  # The rows' labels.
            unwanted.pop(0, None)
        if field is None:
            others = quoted(dict.fromkeys(unwanted.values()))
            notes.say(f"Read the columns under {chosen!r}. For others ({others}), give --field.")
    else:
        notes.say("Joined the rows of the header into names. For one part only, give --field.")
    joined = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]
    joined[0] = corner or joined[0]
    return joined, unwanted


def _carried_on(cells: list[str]) -> list[str]:
    left = ""
    return [left := cell or left for cell in cells]


def runs(rows: Iterable[Row]) -> list[list[Row]]:
    """Group the rows that follow each other without a line between them."""
    found: list[list[Row]] = []
    for row in rows:
        if not found or found[-1][-1].end != row.line:
            found.append([])
        found[-1].append(row)
    return found


def _telling(levels: list[list[str]]) -> list[list[str]]:
    """Leave out, from the last on, the rows without which the columns are told apart as well."""

    def variety(some: list[list[str]]) -> int:
        return len({*zip(*(own[1:] for own in some), strict=True)})

    for place in reversed(range(len(levels))):
        others = levels[:place] + levels[place + 1 :]
        if variety(others) == variety(levels):
            levels = others
    return levels


def _find_field(levels: list[list[str]], field: str | None) -> tuple[int, str] | None:
    for wanted in _CLOSES if field is None else [field.lower()]:
        for place, level in enumerate(levels):
            if chosen := next((own for own in level[1:] if own.lower() == wanted), None):
                return place, chosen
    if field is not None:
        known = dict.fromkeys(own for level in levels for own in level[1:] if own)
        raise ValueError(f"--field is {field!r}, but the header has only {quoted(known)}.")
    return None
