"""Tables that have their variables in rows, or one value in each row.

Their names tell which. They are turned or pivoted in memory.
"""

import graphlib
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._common.arrays import Array, Indices
from .._input.dates import is_date, readings
from . import names as naming
from .names import FEATURES, LABEL, ORDER, SAMPLE, UNNAMED, choice_of, form_of, resolve
from .request import Notes, Request, count, quoted
from .sheet import COUNTED_DATES, DATES, INDEX, TEXT, Sheet, Spool, of_matrix
from .summaries import EMPTY, marks_of, skip_marked
from .variables import choose_by_name

# The names of genes, probes and taxa, of metabolites, and of samples.
_FEATURE = re.compile(
    r"ENS[A-Z]*[GTP]\d{6}|[dkpcofgs]__|\w+_at$|ILMN_\d|cg\d{8}|(?i:z?otu|asv)[_ ]?\d|FBgn\d"
    r"|AT\dG\d{5}|[NX][MR]_\d|WBGene\d|[a-z]{3}-(miR|let)-"
)
_METABOLITE = re.compile(r"(?i)[\dLDN](,\d)*-[a-z]{4}|.*[a-z] acid\b|[a-z]{2,4}[ (]\d\d:\d")
_ACCESSION = re.compile(r"GSM\d|[SED]R[RSX]\d|(TCGA|GTEX)[-.]|[ACGT]{12,18}(\W|$)")
# Columns of numbers that describe the variables.
_ANNOTATION = re.compile(
    r"start|end|length|chr(om(osome)?)?|strand|entrez.*|.*[_ .]id|lat(itude)?|long?(itude)?_?"
    r"|uid|fips|code3|population",
    re.IGNORECASE,
)
_PROTEINS = re.compile(r"(majority )?protein ids?|leading (razor protein|proteins)", re.IGNORECASE)
# MaxQuant writes each of these before every sample's name, and FragPipe after it.
_BLOCK = re.compile(
    r"(LFQ intensity|Intensity|iBAQ(?! peptides)|Top3|Reporter intensity( corrected| count)?"
    r"|MS/MS [cC]ount|(Razor \+ unique p|Unique p|P)eptides(?! per)|Sequence coverage(?! \[)"
    r"|Ratio [HM]/[LM]( normalized| count| variability)?) .+"
    r"|.+? (?P<after>(MaxLFQ )?(Unique |Total )?(Intensity|Spectral Count))"
)
_JUDGED = 200
# The column that says which variable a value is of.
_NAME = re.compile(
    r"(ticker|symbol|permno|stock|asset|station|sensor|channel|series|variable|indicator|metric|item"
    r"|question|gene|roi|name|key)([ _.]?(id|name|code))?",
    re.IGNORECASE,
)
_KEY = re.compile(rf"{UNNAMED}.*|{LABEL.pattern}|{ORDER.pattern}|{_NAME.pattern}", re.IGNORECASE)
# For each role, the signs of it in a column's name and fault, from the surest on.
_SIGNS: dict[str, list[Callable[[str, str | None], object]]] = {
    "--value-column": [lambda name, fault: not (fault or _KEY.fullmatch(name))],
    "--name-column": [
        lambda name, _: _NAME.fullmatch(name),
        lambda name, fault: fault == TEXT and not SAMPLE.fullmatch(name),
    ],
    "--index-column": [
        lambda _, fault: fault in (DATES, COUNTED_DATES),
        lambda name, _: _KEY.fullmatch(name) and not name.startswith(UNNAMED),
        lambda _, fault: fault,
    ],
}
# With fewer of its cells filled, a pivot is of the wrong columns.
_LEAST_FILLED = 0.02


def transposed(
    sheet: Sheet, request: Request, notes: Notes, spool: Spool
) -> tuple[Sheet, Request] | None:
    """Turn the sheet if it needs that, and give the options that are left to apply."""
    names, faults = sheet.names, sheet.faults
    has_roles = request.index_column or request.value_column
    if request.transpose and has_roles:
        raise ValueError("--transpose cannot be combined with --index-column or --value-column.")
    if not request.transpose and (
        request.transpose is not None or has_roles or request.name_column
    ):
        return None
    if samples := _intensities(names, choice_of(request, names, among=True)):
        notes.say("Took the proteins in the rows as the nodes. If not, give --no-transpose.")
        pairs = zip(names, faults, strict=True)
        faults = [fault or (None if name in samples else "no sample") for name, fault in pairs]
    elif not (request.transpose or _has_variables_in_rows(sheet, notes)):
        return None

    labelled = [column for column, fault in enumerate(faults) if fault][:1]
    if request.name_column is not None:
        labelled = [names.index(naming.resolve([request.name_column], names, "--name-column")[0])]
    elif naming.LABEL.fullmatch(names[0]) or FEATURES.fullmatch(names[0]):
        labelled = [0]
    elif INDEX in faults:
        labelled = [faults.index(INDEX)]
    corner = {names[at] for at in labelled}
    own, rest = (choice_of(request, set(names) - corner, among=way) for way in (True, False))
    faults = [
        fault or ("no sample" if not own.columns and _ANNOTATION.fullmatch(name) else None)
        for name, fault in zip(names, faults, strict=True)
    ]
    kept = choose_by_name(replace(sheet, faults=faults, peek=lambda _: []), own, notes, corner)
    spool.load(sheet, kept, labelled)
    spool.skip(spool.marks.pop(EMPTY, []))
    skip_marked(spool, notes)
    cells, samples = spool.whole(), spool.names[: len(kept)]
    nodes = naming.numbered(len(cells))
    if labelled:
        levels, codes = [*spool.levels[0]], enumerate(cells[:, -2].tolist(), 1)
        found = (levels[int(code)] if code == code else f"row {row}" for row, code in codes)
        remedy = " To take them from another column, give --name-column."
        nodes = naming.told_apart(found, notes, remedy)
    return reshaped(cells.T, nodes, samples), rest


def reshaped(values: Array, nodes: list[str], samples: list[str]) -> Sheet:
    """Make a sheet of rows that are known by their names, and not by their lines."""
    sheet = of_matrix(values.__getitem__, len(samples), nodes)
    return replace(sheet, unit="sample", samples=samples, marks=marks_of([samples]))


def _intensities(names: list[str], request: Request) -> list[str]:
    """Find the samples among the columns of a table of proteins; none in other tables."""
    if request.columns or not any(map(_PROTEINS.fullmatch, names)):
        return []
    matches = (_BLOCK.fullmatch(name) for name in names if name not in request.drop)
    blocks = {own[0]: own["after"] or own[1] for own in matches if own}
    kinds = [kind for kind, size in Counter(blocks.values()).items() if size > 1]
    if len(kinds) > 1:
        raise ValueError(
            "This table of proteins, as MaxQuant writes it, has several blocks with a column for "
            f"each sample ({quoted(kinds)}). Name the columns of one block with --columns, or "
            "delete the other blocks. 'LFQ intensity' is the usual choice."
        )
    return [name for name, kind in blocks.items() if kind in kinds]


def _most(test: Callable[[str], object], names: Sequence[str]) -> bool:
    return 2 * sum(bool(test(name[:100])) for name in names[:_JUDGED]) > len(names[:_JUDGED])


def _has_variables_in_rows(sheet: Sheet, notes: Notes) -> bool:
    """Decide, and say which way the table is read unless that is beyond doubt."""
    names, faults, corner = sheet.names, sheet.faults, sheet.names[0] if sheet.names else ""
    numeric = [name for name, fault in zip(names, faults, strict=True) if fault is None]
    if len(numeric) < 3:
        return False
    texts = [at for at, fault in enumerate(faults) if fault in (TEXT, INDEX)][:3]
    texts = [at for at in texts if not _most(str.isdigit, sheet.peek(at))]
    # Entrez ids are far larger than the numbers of rows, and shorter than packed dates.
    ids = sheet.peek(0) if faults[0] is None and corner == f"{naming.UNNAMED}1" else []
    if _most(lambda own: own.isdecimal() and 20 * len(ids) < int(own) < 10**7, ids):
        texts.insert(0, 0)
    lists = {names[at]: sheet.peek(at)[:_JUDGED] for at in texts}
    lists = {name: own for name, own in lists.items() if len(set(own)) > 0.8 * len(own)}
    rows, form = lists.get(corner, []), form_of(numeric[0])
    are_numbered = "0" in form and "a" in form and _most(lambda own: form_of(own) == form, numeric)
    is_key = faults[0] or corner.lower().endswith(("id", "ref"))
    signs = {
        f"the first column is {corner!r}": is_key and FEATURES.fullmatch(corner),
        "the columns are named as samples are": _most(_ACCESSION.match, numeric),
        "the columns are named by dates": _most(is_date, numeric),
        "they are named as genes or taxa are": _most(_FEATURE.match, rows),
        "they are named as metabolites are": are_numbered and _most(_METABOLITE.match, rows),
        "a row under the header gives each column a class": sheet.has_classes and rows,
    }
    if sign := next(filter(signs.get, signs), None):
        notes.say(f"Took the rows as the nodes, because {sign}. If not, give --no-transpose.")
    elif DATES not in faults and not _most(_FEATURE.match, numeric):
        tell_of_doubt(lists, notes)
    return sign is not None


def tell_of_doubt(lists: dict[str, list[str]], notes: Notes) -> None:
    """Point out a distinct name for each row, unless those are plainly the names of samples."""
    name, own = next(iter(lists.items()), ("", ()))
    of_samples = (
        naming.SAMPLE.fullmatch(name) or _most(_ACCESSION.match, own) or _most(is_date, own)
    )
    if own and not of_samples:
        notes.say(
            f"Took the rows as the samples. If the names in {name!r} ({quoted(own[:2])}, ...) are "
            "the nodes, give --transpose."
        )


def pivoted(
    sheet: Sheet, request: Request, notes: Notes, spool: Spool
) -> tuple[Sheet, Request] | None:
    """Pivot the sheet if it needs that, and give the options that are left to apply."""
    given = [request.value_column, request.name_column, request.index_column]
    dropped = set(choice_of(request, sheet.names, among=True).drop)
    free = [at for at, name in enumerate(sheet.names) if name not in dropped]
    if not any(given) and (request.confounds or request.categorical or not _is_long(sheet, free)):
        return None
    roles = _roles(sheet, dict(zip(_SIGNS, given, strict=True)), free)
    value, name, index = (sheet.names[at] for at in roles)
    if None in given:
        notes.say(
            f"Read a long table of {value!r}: a node for each {name!r}, a row for each {index!r}."
        )
    spool.load(sheet, roles[:1], roles[1:])
    spool.skip(spool.marks.pop(EMPTY, []))
    cells, (nodes, keys) = spool.whole(), map(list, spool.levels)
    if n_unplaced := int((unplaced := np.isnan(cells[:, 1:3]).any(axis=1)).sum()):
        notes.say(f"Skipped {count(n_unplaced, sheet.unit)} without a {index!r} or a {name!r}.")
        cells = cells[~unplaced]
    columns, rows = cells[:, 1:3].astype(np.intp).T
    places = rows * len(nodes) + columns
    _, firsts, pairs = np.unique(places, return_index=True, return_inverse=True)
    if len(repeats := np.flatnonzero(firsts[pairs] != np.arange(len(cells)))):
        first, second = firsts[pairs[repeats[0]]], repeats[0]
        raise ValueError(
            f"{sheet.unit.title()}s {cells[first, -1]:.0f} and {cells[second, -1]:.0f} both have "
            f"{index!r} {keys[rows[first]]!r} and {name!r} {nodes[columns[first]]!r}, and there "
            f"are {count(len(repeats), 'such repeat')}. Keep one value for each pair, or name "
            "other columns with --index-column and --name-column."
        )
    if len(cells) <= max(len(keys), len(nodes), _LEAST_FILLED * len(keys) * len(nodes)):
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, or a long table in which each {index!r} "
            f"has a value for most of several {name!r}. If other columns have those roles, give "
            "--index-column and --name-column."
        )
    values = np.full((len(keys), len(nodes)), np.nan)
    values[rows, columns] = cells[:, 0]
    order = _in_order(keys, rows, columns)
    wide = replace(reshaped(values[order], nodes, [keys[row] for row in order]), index=index)
    return wide, choice_of(request, sheet.names, among=False)


def tell_if_long(sheet: Sheet, nodes: list[str], confounds: Collection[str], notes: Notes) -> None:
    """Point out a column that may name the variables of a long table with several values."""
    is_dated = DATES in sheet.faults or INDEX in sheet.faults
    for name, fault in zip(sheet.names, sheet.faults, strict=True):
        if is_dated and fault == TEXT and name not in confounds and _NAME.fullmatch(name):
            notes.say(
                f"If each {name!r} should be a node, this is a long table: give --name-column "
                f"{name!r} and --value-column with one of {quoted(nodes)}."
            )


def _is_long(sheet: Sheet, free: list[int]) -> bool:
    """One column of values makes no graph in any other way."""
    if len(sheet.names) > 100:
        return False
    left = [(sheet.names[at], sheet.faults[at]) for at in free]
    left = [(name, fault) for name, fault in left if fault or not name.startswith(UNNAMED)]
    n_values = sum(not (fault or _KEY.fullmatch(name)) for name, fault in left)
    has_names = any(fault == TEXT or _NAME.fullmatch(name) for name, fault in left)
    n_numeric = sum(not (fault or LABEL.fullmatch(name)) for name, fault in left)
    return len(left) >= 3 and n_values == 1 and has_names and (n_numeric == 1 or len(left) == 3)


def _roles(sheet: Sheet, given: dict[str, str | None], free: list[int]) -> list[int]:
    """Find the columns of the value, the name and the index."""
    names, faults = sheet.names, sheet.faults
    roles = {
        flag: names.index(resolve([own], names, flag)[0]) for flag, own in given.items() if own
    }
    for flag in [flag for flag in given if flag not in roles]:
        free = [at for at in free if at not in roles.values()]
        shown = ([at for at in free if sign(names[at], faults[at])] for sign in _SIGNS[flag])
        if len(found := next(filter(None, shown), free)) != 1:
            raise ValueError(
                "This looks like a long table, with one value in each row. Of its columns "
                f"({quoted(names)}), name the sample or time with --index-column, the variable "
                "with --name-column and the number with --value-column."
            )
        roles[flag] = found[0]
    if len(set(roles.values())) < 3:
        raise ValueError("--index-column, --name-column and --value-column must all differ.")
    if faults[value := roles["--value-column"]]:
        raise ValueError(f"--value-column is {names[value]!r}, but that holds {faults[value]}.")
    return [roles[flag] for flag in given]


def _in_order(keys: list[str], rows: Indices, columns: Indices) -> list[int]:
    """Sort numbers and dates. Other keys take an order that agrees with every node's own."""
    with suppress(ValueError):
        return list(np.array(keys, dtype=np.float64).argsort(kind="stable").tolist())
    if len(times := readings(keys)) == 1:
        return list(times[0].argsort(kind="stable").tolist())
    order = np.argsort(columns, kind="stable")
    follows = np.diff(columns[order]) == 0
    earlier, later = rows[order[:-1]][follows], rows[order[1:]][follows]
    if (earlier > later).any():
        sorter = graphlib.TopologicalSorter(dict.fromkeys(range(len(keys)), ()))
        for pair in np.unique(earlier * len(keys) + later).tolist():
            sorter.add(pair % len(keys), pair // len(keys))
        with suppress(graphlib.CycleError):
            return list(sorter.static_order())
    return list(range(len(keys)))
