"""Tables that have their variables in rows, as their names tell. They are turned in memory."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from .._common.arrays import Array
from .._input.dates import is_date
from . import names as naming
from .names import FEATURES, choice_of, form_of
from .request import Notes, Request, quoted
from .sheet import DATES, INDEX, TEXT, Sheet, of_matrix
from .spool import Spool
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
