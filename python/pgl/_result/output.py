"""Putting a result out: the saved file, the report and the summary."""

import html
import os
import textwrap
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._common.messages import harmless
from .._common.records import CLEANING
from .._files.archive import write_archive
from .._files.atomic import replacing
from .fields import Fields, count_factors

_WIDTH = 88
_STRONGEST = 5
# With more edges or nodes than this, exact standard errors would delay a summary by seconds.
_QUICK_ERRORS = 5000
# A weight counts as tiny under this share of the largest weight.
_TINY = 0.1

_VERDICTS = {
    "good": "The fit is good: what is left is sampling noise.",
    "approximate": "The model is approximate, so the standard errors are somewhat too small.",
    "poor": "The model is not exact, as is usual for real data, so the standard errors are too "
    "small.",
    "untestable": "The data cannot test the model, as other graphs may fit as well.",
}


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


def summarise(result: Fields, find_errors: Callable[[], Array | None]) -> str:
    """Describe the graph, the fit, what was done to the data, and the strongest edges."""
    edges, nodes = result._graph, result.nodes
    lines = [f"Graph:  {_describe_graph(result)}"]
    if result.goodness is not None:
        lines.append(f"Fit:    {_describe_fit(result)}")
    if result._steps:
        lines.append(f"Data:   {_describe_steps(result)}")
    if result.filter is not None:
        lines.append(f"Model:  {_describe_model(result)}")
    if result.solver != "scoring" or result.status != "converged":
        solver = "default" if result.solver == "scoring" else result.solver
        lines.append(f"Solver: {solver}, {result.status.replace('_', ' ')}")
    if _has_tiny_weights(result):
        lines.append(
            "Edges:  most weights are tiny. They only serve the paper's constraint that each "
            "node's weights sum to at least 1. For a sparse graph, pass reweight=True (--reweight)."
        )
    lines += [f"Check:  {harmless(finding)}" for finding in result._findings]
    lines = list(map(wrapped, lines))
    if not edges:
        return "\n".join(lines)

    quick = max(len(edges), edges.n_nodes) <= _QUICK_ERRORS or result._errors is not None
    errors = find_errors() if quick else None
    strongest = edges.by_name(nodes, _STRONGEST)
    details = [f"{weight:6.3f}" for _, _, weight in strongest]
    if errors is not None:
        for place, edge in enumerate(edges.strongest_first()[:_STRONGEST]):
            error = errors[edge]
            details[place] += f" +/- {error:.2g}  (z = {edges.weights[edge] / error:.3g})"
    lines += ["Strongest edges:", *listing(strongest, details)]
    if errors is not None:
        least = np.abs(edges.weights / errors).min()
        lines.append(f"The least certain edge has |z| = {least:.3g}.")
    return "\n".join(lines)


def in_html(result: Fields) -> str:
    """Format the summary for a notebook, findings first, without computing standard errors."""
    items = [
        f"<li><b>{html.escape(finding.code)}</b>: {html.escape(harmless(finding))}</li>"
        for finding in result._findings
    ]
    style = "border-left: 4px solid #d1402f; padding-left: 2em"
    findings = f'<ul style="{style}">{"".join(items)}</ul>' if items else ""
    text = summarise(replace(result, _findings=()), lambda: result._errors)
    # MathJax would typeset a name with dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{findings}<pre>{html.escape(text)}</pre></div>'
    )


def _has_tiny_weights(result: Fields) -> bool:
    is_plain = result.solver == "admm" and result.admm is not None and not result.admm.reweight
    return is_plain and 2 * int((result._graph.weights < _TINY).sum()) > len(result._graph)


def _describe_graph(result: Fields) -> str:
    negative = int((result._graph.weights < 0).sum())
    text = f"{len(result.nodes):,} nodes, {len(result._graph):,} edges"
    text += f", {negative:,} of them negative" * bool(negative)
    text += f", from {result.n_samples:,} samples"
    if round(result.effective_samples or result.n_samples) < result.n_samples:
        text += f" (effective sample size {result.effective_samples:,.0f})"
    if result.fdr is not None:
        text += f", at a false discovery rate of {result.fdr:.2g}"
    return f"{text}."


def _describe_fit(result: Fields) -> str:
    assert result.goodness is not None
    verdict = _VERDICTS[result.goodness.verdict]
    if not (result._explained and (len(result._graph) or count_factors(result))):
        return verdict
    by_graph, by_factors = result._explained
    text = f"The graph explains {by_graph:.0%} of the dependence between the columns"
    if n_factors := count_factors(result):
        factors = "a common factor" if n_factors == 1 else f"{n_factors} common factors"
        text += f", and {factors} {by_factors:.0%}"
    return f"{text}. {verdict}"


def _describe_steps(result: Fields) -> str:
    cleaning = [str(step) for step in result._steps if step.name in CLEANING]
    others = [str(step) for step in result._steps if step.name not in CLEANING]
    scope = ["That served only to choose the edges: the matrices are in the data's units."]
    return " ".join(cleaning + (others and others + scope))


def _describe_model(result: Fields) -> str:
    fitted = result.filter
    assert fitted is not None
    text = "The nodes are independent"
    if fitted.degree > 0:
        subject = "log covariance" if fitted.side == "log" else fitted.side
        shift = "Laplacian" if fitted.shift == "laplacian" else "adjacency"
        text = f"The {subject} is a polynomial of degree {fitted.degree} in the {shift} matrix"
    if count_factors(result):
        text += ", apart from the common factors"
    if result.slack:
        share = f"{result.slack:.0%} of the sample covariance"
        text += f". To predict new rows as they are given, {share} is blended in"
    return f"{text}."
