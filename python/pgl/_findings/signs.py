"""Strong negative links, which a graph without `signed` cannot represent."""

import math

import numpy as np

from .._common.arrays import Array, Indices
from .._common.finding import Finding
from .._common.messages import name_pairs
from .._common.problem import Problem
from .._result.fields import Fields, count_factors, holds

# So many columns look for their most negative partner, and so many of those pairs are tested.
_PROBES, _PAIRS = 256, 24
# Each end of a pair is held against this many of its neighbours.
_NEIGHBOURS = 5
# A link is strong from this correlation, both plain and partial.
_STRONG = 0.2
_FEWEST_FOR_FACTORS = 20


def check(problem: Problem, result: Fields) -> Finding | None:
    """A model that holds explains its negative correlations, by its filter or its factors."""
    if holds(result):
        return None
    correlations, n_nodes = _Correlations(problem), len(problem.nodes)
    price = 4 * math.log(n_nodes) + math.log(problem.dof + 1)
    bar = max(_STRONG, math.sqrt(1 - math.exp(-price / problem.dof)))
    probes = np.arange(0, n_nodes, -(-n_nodes // _PROBES))
    rows = correlations.block(probes)
    rows[np.arange(len(probes)), probes] = 0

    def strong_links(sign: int) -> list[tuple[int, ...]]:
        partners = rows.argmax(axis=1) if sign > 0 else rows.argmin(axis=1)
        sizes = sign * rows[np.arange(len(probes)), partners]
        order = [place for place in np.argsort(-sizes) if sizes[place] > bar]
        pairs = dict.fromkeys(tuple(sorted((probes[at], partners[at]))) for at in order)
        tried = list(pairs)[:_PAIRS]
        return [pair for pair in tried if sign * _partial(pair, correlations, result) > bar]

    if not (links := strong_links(-1)):
        return None
    # Under a filter that falls, an edge stands for a negative link, and positive ones are lost.
    are_edges = np.isin([one * n_nodes + other for one, other in links], result._graph.keys)
    if are_edges.mean() > 0.5 and not strong_links(1):
        return None
    ones, others = np.transpose(links)
    return Finding(
        code="negative-links",
        columns=tuple(np.unique(links).tolist()),
        cause=f"There are strong negative links, as in {name_pairs(problem.nodes, ones, others)}. "
        "This fit allows only positive weights, so edges may be missed or false.",
        remedy="Pass signed=True, or reverse any columns that are coded the other way."
        if result.solver == "scoring"
        else "Use the default solver with signed=True.",
    )


class _Correlations:
    """From the root or the covariance, whichever is at hand."""

    def __init__(self, problem: Problem) -> None:
        self.deviations, self._problem = problem.deviations, problem
        self._places = None if problem.root is None else np.array(problem.root.places)

    def block(self, ones: Indices, others: Indices | slice = slice(None)) -> Array:
        root, places = self._problem.root, self._places
        if root is None or places is None:
            scales = np.outer(self.deviations[ones], self.deviations[others])
            return np.asarray(self._problem.covariance[ones][:, others] / scales)
        left = root.values[:, places[ones]].T
        if isinstance(others, slice):
            return np.asarray((left @ root.values)[:, places])
        return np.asarray(left @ root.values[:, places[others]], dtype=np.float64)


def _partial(pair: tuple[int, ...], correlations: _Correlations, result: Fields) -> float:
    """Return the pair's correlation, given their strongest neighbours and the common factors."""
    sources, targets, weights = result._graph.arrays
    nodes = list(pair)
    for node in pair:
        edges = np.flatnonzero((sources == node) | (targets == node))
        edges = edges[np.argsort(-weights[edges])[:_NEIGHBOURS]]
        nodes += (sources[edges] + targets[edges] - node).tolist()
    chosen = np.array(list(dict.fromkeys(nodes)))
    block = correlations.block(chosen, chosen)
    # Among few nodes a factor may stand in for the links themselves.
    if result.loadings is not None and len(result.nodes) >= _FEWEST_FOR_FACTORS:
        factors = (
            result.loadings[chosen, : count_factors(result)] / correlations.deviations[chosen, None]
        )
        block = block - factors @ factors.T
    values, vectors = np.linalg.eigh(block)
    inverse = (vectors[:2] / np.maximum(values, 1e-3)) @ vectors[:2].T
    return float(-inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1]))
