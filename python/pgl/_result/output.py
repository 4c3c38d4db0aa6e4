"""What all kinds of result share: saving, and the layout of their summaries."""

import html
import os
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from .._common.messages import harmless
from .._files.archive import write_archive

_WIDTH = 88


def save(self: object, path: str | os.PathLike[str]) -> None:
    """Write the whole result to one file, which :func:`load` reads in this and later releases.

    An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    path : str or path-like
        The file to write. ".pgl" is the usual suffix, but none is added.

    Raises
    ------
    TypeError
        If a node's name or a table's label is not text, a number or a tuple of those.
    """
    write_archive(self, path)


def summary_in_html(self: Any) -> str:
    """Format the summary for a notebook. MathJax would typeset a name with dollar signs."""
    return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(self.summary())}</pre>'


def wrapped(line: str) -> str:
    """Break a line that begins with a heading, such as "Graph:  "."""
    return textwrap.fill(line, _WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)


def listing(
    pairs: Sequence[Sequence[Hashable]], details: Iterable[str], link: str = " - "
) -> list[str]:
    """Make a line for each pair of nodes, with their details in a column."""
    names = [link.join(map(harmless, pair[:2])) for pair in pairs]
    width = max(map(len, names), default=0)
    return [f"  {name:<{width}}  {detail}" for name, detail in zip(names, details, strict=False)]
