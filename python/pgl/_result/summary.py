"""A result in a few readable lines."""

import html
import textwrap
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._common.arrays import Array
from .._common.messages import harmless
from .fields import Fields, count_factors

_WIDTH = 88
_STRONGEST = 5
# With more edges or nodes than this, exact standard errors would delay a summary by seconds.
_QUICK_ERRORS = 5000
# The summary does not mention a smaller shrinkage.
_LEAST_SHRINKAGE = 0.005
# A weight counts as tiny under this share of the largest weight.
_TINY = 0.1


def summarise(result: Fields, find_errors: Callable[[], Array | None]) -> str:
    """Describe the graph, the model, the fit and the strongest edges."""
    edges, nodes = result._graph, result.nodes
    samples = f"{result.n_samples:,} samples"
    if result.effective_samples is not None:
        samples += f" (effective sample size {result.effective_samples:,.0f})"
    lines = [
        f"Graph:  {len(result.nodes):,} nodes, {len(edges):,} edges, from {samples}",
    ]
    if result._explained:
        lines.append(f"Shares: {_describe_shares(result)}")
    solver = "default" if result.solver == "scoring" else result.solver
    lines.append(f"Solver: {solver}, {result.status.replace('_', ' ')}")
    if result._stages:
        lines.append(f"Steps:  {', '.join(result._stages)}")
    if result.filter is not None:
        lines.append(f"Model:  {_describe_model(result)}")
    if result.slack:
        lines.append(
            f"Blend:  the covariance is {result.slack:.0%} the sample covariance and "
            f"{1 - result.slack:.0%} the model's (slack {result.slack:.2g}). The blend does not "
            "change the graph."
        )
    if result.fdr is not None:
        lines.append(f"Edges:  chosen for a false discovery rate of {result.fdr:.2g}")
    if result.goodness is not None:
        lines.append(f"Fit:    {result.goodness}")
    if _has_tiny_weights(result):
        lines.append(
            "Edges:  most weights are tiny. They only serve the paper's constraint that each "
            "node's weights sum to at least 1. For a sparse graph, pass reweight=True (--reweight)."
        )
    lines += [f"Check:  {harmless(finding)}" for finding in result._findings]
    lines = [
        textwrap.fill(line, _WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)
        for line in lines
    ]
    if not edges:
        return "\n".join(lines)

    quick = max(len(edges), edges.n_nodes) <= _QUICK_ERRORS or result._errors is not None
    errors = find_errors() if quick else None
    strongest = edges.strongest_first()[:_STRONGEST]
    pairs = zip(edges.sources[strongest], edges.targets[strongest], strict=True)
    names = [f"{harmless(nodes[one])} - {harmless(nodes[other])}" for one, other in pairs]
    width = max(map(len, names))
    lines.append("Strongest edges:")
    for name, edge in zip(names, strongest, strict=True):
        weight = edges.weights[edge]
        line = f"  {name:<{width}}  {weight:6.3f}"
        if errors is not None:
            line += f" +/- {errors[edge]:.2g}  (z = {weight / errors[edge]:.3g})"
        lines.append(line)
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


def _describe_shares(result: Fields) -> str:
    by_graph, by_factors = result._explained
    factors = "there are no common factors"
    if count_factors(result):
        factors = f"common factors explain {by_factors:.0%}"
    unblended = "" if result.slack else " The covariance is wholly the model's."
    return f"the graph explains {by_graph:.0%} of the dependence, and {factors}.{unblended}"


def _describe_model(result: Fields) -> str:
    fitted = result.filter
    assert fitted is not None
    if fitted.degree == 0:
        parts = ["independent nodes"]
    else:
        subject = "log covariance" if fitted.side == "log" else fitted.side
        shift = "Laplacian" if fitted.shift == "laplacian" else "adjacency"
        parts = [f"the {subject} is a polynomial of degree {fitted.degree} in the {shift} matrix"]
    if result.node_scales is not None:
        parts.append("each node has its own scale")
    if n_factors := count_factors(result):
        parts.append(f"common factors: {n_factors}")
    if result._shrinkage >= _LEAST_SHRINKAGE:
        parts.append(f"shrinkage of the correlations: {result._shrinkage:.2g}")
    return "; ".join(parts)
