"""Errors and findings of one among several fits, such as tables, groups or windows."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager

from .._result.result import Result


@contextmanager
def blaming(part: str) -> Iterator[None]:
    """Name the part in the message of a refusal."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In {part}: {error}") from error


def kinds_of_finding(
    labels: Iterable[Hashable], results: Iterable[Result]
) -> list[dict[Hashable, str]]:
    """For each kind, collect its text under the label of each part that has it."""
    kinds: dict[str, dict[Hashable, str]] = {}
    for label, result in zip(labels, results, strict=True):
        for finding in result._findings:
            kinds.setdefault(finding.code, {}).setdefault(label, str(finding))
    return list(kinds.values())
