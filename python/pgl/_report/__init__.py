"""The `report` method of the three kinds of result.

It stands on the plots, which import the results, so the package attaches it to their classes.
"""

import os
from collections.abc import Sequence
from typing import Any

from .._common.extras import require
from .._files.atomic import replacing
from .page import Page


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
    require("matplotlib", "A report")
    page = Page(self, groups, coordinates, partial_correlations, table_names)
    page.add_resamples(resampled, stability)
    text = page.render(title, [notes] if isinstance(notes, str) else notes)
    with replacing(path) as file:
        file.write(text.encode())
