"""The columns that well-known programs write beside the measurements."""

import re
from collections import Counter
from collections.abc import Sequence

from .request import quoted

# Qualtrics, SurveyMonkey, LimeSurvey, REDCap, Mechanical Turk and Prolific write these...
_SURVEY_MARK = (
    r"duration\W*in seconds\W*|(response|respondent|collector|hit|assignment|submission)[ _]?id"
    r"|location ?l(at|ong)itude|recorded ?date|ip ?address|submitdate|lastpage|startlanguage"
    r"|worktimeinseconds|redcap_.*|q_(recaptcha|relevantid|total).*"
)
# ...and these, which elsewhere could be variables.
_SURVEY_ONLY = (
    r"status|progress|finished|seed|reward|duration|time taken|(start|end) ?date|recipient.*"
    r"|external ?(data )?reference|.*(first click|last click|page submit|click count)|.*_do_\d+"
    r"|.*_complete|(interview|group)time\d*|custom data \d+|total approvals|.*inseconds"
)
# For each program, the names that give it away, and its other names.
_PROGRAMS = {
    "a survey's": (_SURVEY_MARK, _SURVEY_ONLY),
    "PLINK's": ("#?iid", r"#?fid|sid|pat|mat|sex|pheno(type|\d+)"),
}
_PROTEINS = re.compile(r"(majority )?protein ids?|leading (razor protein|proteins)", re.IGNORECASE)
# MaxQuant writes each of these before every sample's name, and FragPipe after it.
_BLOCK = re.compile(
    r"(LFQ intensity|Intensity|iBAQ(?! peptides)|Top3|Reporter intensity( corrected| count)?"
    r"|MS/MS [cC]ount|(Razor \+ unique p|Unique p|P)eptides(?! per)|Sequence coverage(?! \[)"
    r"|Ratio [HM]/[LM]( normalized| count| variability)?) .+"
    r"|.+? (?P<after>(MaxLFQ )?(Unique |Total )?(Intensity|Spectral Count))"
)


def own_columns(names: Sequence[str]) -> dict[str, str]:
    """Find the bookkeeping of the program that wrote these names, and say whose it is."""
    found: dict[str, str] = {}
    for program, (mark, others) in _PROGRAMS.items():
        if any(map(re.compile(mark, re.IGNORECASE).fullmatch, names)):
            own = filter(re.compile(f"{mark}|{others}", re.IGNORECASE).fullmatch, names)
            found |= dict.fromkeys(own, f"{program} bookkeeping")
    return found


def intensities(names: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """Find the samples among the `wanted` columns of a table of proteins; none in other tables."""
    matches = map(_BLOCK.fullmatch, wanted) if any(map(_PROTEINS.fullmatch, names)) else ()
    blocks = {own[0]: own["after"] or own[1] for own in matches if own}
    kinds = [kind for kind, size in Counter(blocks.values()).items() if size > 1]
    if len(kinds) > 1:
        raise ValueError(
            "This table of proteins, as MaxQuant writes it, has several blocks with a column for "
            f"each sample ({quoted(kinds)}). Name the columns of one block with --columns, or "
            "delete the other blocks. 'LFQ intensity' is the usual choice."
        )
    return {name for name, kind in blocks.items() if kind in kinds}
