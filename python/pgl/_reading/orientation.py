"""Whether a table's variables are in its rows, as its names tell."""

import re
from collections.abc import Callable, Sequence

from .._input.dates import is_date
from .names import DATES, INDEX, SAMPLE, TEXT, UNNAMED, Heading, form_of
from .request import Notes, quoted

# The corner of a table that has a row for each gene, probe or taxon...
FEATURES = re.compile(
    r"#? ?(id_ref|(gene|probe(set)?|transcript|ensembl([ _]gene)?|hugo|otu|asv|taxon|clade|mirna"
    r"|metabolite|lipid)([ _.-]?(id|name|symbol|family))?s?|(feature|protein|tracking)[ _.-]?ids?)",
    re.IGNORECASE,
)
# ...the names of such rows, and those of samples.
_FEATURE = re.compile(
    r"ENS[A-Z]*[GTP]\d{6}|[dkpcofgs]__|\w+_at$|ILMN_\d|cg\d{8}|(?i:z?otu|asv)[_ ]?\d|FBgn\d"
    r"|AT\dG\d{5}|[NX][MR]_\d|WBGene\d|[a-z]{3}-(miR|let)-"
)
_ACCESSION = re.compile(r"GSM\d|[SED]R[RSX]\d|(TCGA|GTEX)[-.]|[ACGT]{12,18}(\W|$)")
_METABOLITE = re.compile(r"(?i)[\dLDN](,\d)*-[a-z]{4}|.*[a-z] acid\b|[a-z]{2,4}[ (]\d\d:\d")
_JUDGED = 200


def _most(test: Callable[[str], object], names: Sequence[str]) -> bool:
    return 2 * sum(bool(test(name[:100])) for name in names[:_JUDGED]) > len(names[:_JUDGED])


def _are_codes(cells: Sequence[str]) -> bool:
    """Entrez ids are far larger than the numbers of rows, and shorter than packed dates."""
    return _most(lambda own: own.isdecimal() and 20 * len(cells) < int(own) < 10**7, cells)


def has_variables_in_rows(heading: Heading, notes: Notes) -> bool:
    """Decide, and say which way the table is read unless that is beyond doubt."""
    names, faults = heading.names, heading.faults
    numeric = [name for name, fault in zip(names, faults, strict=True) if fault is None]
    if len(numeric) < 3:
        return False
    texts = [at for at, fault in enumerate(faults) if fault in (TEXT, INDEX)][:3]
    texts = [at for at in texts if not _most(str.isdigit, heading.peek(at))]
    if faults[0] is None and names[0] == f"{UNNAMED}1" and _are_codes(heading.peek(0)):
        texts.insert(0, 0)
    lists = {names[at]: heading.peek(at)[:_JUDGED] for at in texts}
    lists = {name: own for name, own in lists.items() if len(set(own)) > 0.8 * len(own)}
    form = form_of(numeric[0])
    are_numbered = "0" in form and "a" in form and _most(lambda own: form_of(own) == form, numeric)
    signs = {
        f"the first column is {names[0]!r}": FEATURES.fullmatch(names[0])
        and (faults[0] or names[0].lower().endswith(("id", "ref"))),
        "the columns are named as samples are": _most(_ACCESSION.match, numeric),
        "the columns are named by dates": _most(is_date, numeric),
        "they are named as genes or taxa are": _most(_FEATURE.match, lists.get(names[0], [])),
        "they are named as metabolites are": are_numbered
        and _most(_METABOLITE.match, lists.get(names[0], [])),
        "a row under the header gives each column a class": heading.has_classes
        and names[0] in lists,
    }
    if sign := next(filter(signs.get, signs), None):
        notes.say(f"Took the rows as the nodes, because {sign}. If not, give --no-transpose.")
    elif DATES not in faults and not _most(_FEATURE.match, numeric):
        tell_of_doubt(lists, notes)
    return sign is not None


def tell_of_doubt(lists: dict[str, list[str]], notes: Notes) -> None:
    """Point out a distinct name for each row, unless those are plainly the names of samples."""
    name, own = next(iter(lists.items()), ("", ()))
    of_samples = SAMPLE.fullmatch(name) or _most(_ACCESSION.match, own) or _most(is_date, own)
    if own and not of_samples:
        notes.say(
            f"Took the rows as the samples. If the names in {name!r} ({quoted(own[:2])}, ...) are "
            "the nodes, give --transpose."
        )
