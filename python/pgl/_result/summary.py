"""A result in a few readable lines."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .result import Result

_WIDTH = 88
_STRONGEST = 5
# Beyond this many edges the standard errors take more than a second or two, unasked.
_QUICK_ERRORS = 5000


def summarise(result: Result) -> str:
    """Describe the graph, the model, the fit and the strongest edges."""
    edges = result.edges()
    samples = f"{result.n_samples:,} samples"
    if result.effective_samples is not None:
        samples += f" (worth {result.effective_samples:,.0f})"
    lines = [
        f"Graph:  {len(result.nodes):,} nodes, {len(edges):,} edges, from {samples}",
        f"Solver: {result.solver}, {result.status.replace('_', ' ')}",
    ]
    if result.filter is not None:
        lines.append(f"Model:  {_describe_model(result)}")
    if result.goodness is not None:
        lines.append(f"Fit:    {result.goodness}")
    lines = [textwrap.fill(line, _WIDTH, subsequent_indent=" " * 8) for line in lines]
    if not edges:
        return "\n".join(lines)

    errors = result.standard_errors if len(edges) <= _QUICK_ERRORS else None
    position = {node: index for index, node in enumerate(result.nodes)}
    names = [f"{source} - {target}" for source, target, _ in edges[:_STRONGEST]]
    width = max(map(len, names))
    lines.append("Strongest edges:")
    for name, (source, target, weight) in zip(names, edges, strict=False):
        line = f"  {name:<{width}}  {weight:6.3f}"
        if errors is not None:
            error = errors[position[source], position[target]]
            line += f" +/- {error:.2g}  (z = {weight / error:.3g})"
        lines.append(line)
    if errors is not None:
        present = result.adjacency != 0
        least = np.abs(result.adjacency[present] / errors[present]).min()
        lines.append(f"The least certain edge has |z| = {least:.3g}.")
    return "\n".join(lines)


def _describe_model(result: Result) -> str:
    fitted = result.filter
    assert fitted is not None
    if fitted.degree == 0:
        parts = ["independent nodes"]
    else:
        subject = "log covariance" if fitted.side == "log" else fitted.side
        shift = "Laplacian" if fitted.shift == "laplacian" else "adjacency"
        parts = [f"the {subject} is a polynomial of degree {fitted.degree} in the {shift}"]
    if result.node_scales is not None:
        parts.append("each node has its own scale")
    if result.loadings is not None:
        parts.append(f"common factors: {result.loadings.shape[1]}")
    if (table := result.selection) is not None:
        shrinkage = table.shrinkage[table.chosen]
        shrunk = f", with shrinkage {shrinkage:.2g}" if shrinkage else ""
        parts.append(f"chosen by held-out likelihood{shrunk}")
    return "; ".join(parts)
