"""Messages about the arguments of `pgl.fit`, for someone who has only flags."""

import re
from dataclasses import replace

from .._result.result import Result
from .arguments import FIT_FLAGS, flag_of

_PHRASES = {
    "Pass this result as start to continue the fit, or set a low degree": "Set a low --degree",
    "In X_a: X ": "Group a ",
    "In X_b: X ": "Group b ",
    "X_a": "group a",
    "X_b": "group b",
    "n_permutations": "--permutations",
    "paired=True": "--paired",
    "X.T": "--transpose",
    " in confounds": " in --confounds",
    "call pgl.fit_series": "run pgl series",
    "call pgl.fit_covariance(X, n_samples=...)": "use pgl.fit_covariance in Python",
}
# Quoted text is a column's name, whatever it looks like. A possessive's apostrophe opens none.
_PARTS = re.compile(
    "|".join(map(re.escape, _PHRASES))
    + r"""|(?<!\w)'[^']*'|"[^"]*"|"""
    + rf"\b({'|'.join(FIT_FLAGS)})\b(?:=True|='([\w-]+)')?"
)


def in_flags(message: str) -> str:
    """Reword an error or a warning."""

    def reword(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name is None or not ("_" in name or "=" in match[0]):
            return _PHRASES.get(match[0], match[0])
        return flag_of(name) + (f" {value}" if value else "")

    return re.sub(r"^X\b", "The data", _PARTS.sub(reword, message))


def with_flags(result: Result) -> Result:
    """Reword a result's findings, for its summary."""
    findings = tuple(
        replace(own, cause=in_flags(own.cause), remedy=in_flags(own.remedy))
        for own in result._findings
    )
    return replace(result, _findings=findings) if findings else result
