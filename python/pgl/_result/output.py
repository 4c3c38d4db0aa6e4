"""What all kinds of result share: saving, the report, and the layout of their summaries."""

import html
import os
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from .._common.extras import require
from .._common.messages import harmless
from .._files.archive import write_archive
from .._files.atomic import replacing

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


def report(
    self: Any,
    path: str | os.PathLike[str],
    *,
    title: str = "Network report",
    notes: str | Sequence[str] = (),
    groups: Any = None,
    coordinates: Any = None,
    partial_correlations: bool = False,
    resampled: Any = None,
    stability: Any = None,
    table_names: Sequence[Any] | None = None,
) -> None:
    """Write one web page with the graph, its tables, its limits and a paragraph of methods.

    The page needs no network, and holds no rows, row labels or values of the table. An existing
    file is replaced only once the new one is complete. Making the page needs Matplotlib.

    Parameters
    ----------
    path : str or path-like
        The file to write. ".html" is the usual suffix.
    title : str, default "Network report"
        The page's heading.
    notes : str or sequence of str, optional
        Sentences on what you did to the data before the fit. They become part of the methods.
    groups, coordinates, partial_correlations : optional
        See :func:`pgl.plot.graph`.
    resampled, stability : optional
        For one table, the outcomes of :func:`pgl.analysis.bootstrap` and
        :func:`pgl.analysis.stability`, with the same rows and options as this fit.
    table_names : sequence, optional
        For many tables, a name for each. By default they are numbered from 1, because their labels
        may identify people.
    """
    from .._report.page import Page  # It stands on the plots, which stand on the results.

    require("matplotlib", "A report")
    page = Page(self, groups, coordinates, partial_correlations, table_names)
    page.add_resamples(resampled, stability)
    text = page.render(title, [notes] if isinstance(notes, str) else notes)
    with replacing(path) as file:
        file.write(text.encode())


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
