"""A graph as a list of edges, which is how it is held at any size, and its tables for pandas."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, EdgeArrays, Indices, Nodes, ReadOnlyArrays
from .extras import require
from .memory import require_square

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Edges(ReadOnlyArrays):
    """The entries above the diagonal of a symmetric matrix, ordered by source and then target."""

    n_nodes: int
    sources: Indices
    targets: Indices
    weights: Array

    @classmethod
    def between(cls, n_nodes: int, ones: ArrayLike, others: ArrayLike, weights: ArrayLike) -> Edges:
        """Take distinct pairs in any order, each either way round."""
        sources = np.minimum(ones, others).astype(np.int64)
        targets = np.maximum(ones, others).astype(np.int64)
        order = np.argsort(sources * n_nodes + targets)
        values = np.broadcast_to(np.asarray(weights, dtype=np.float64), order.shape)
        return cls(n_nodes, sources[order], targets[order], values[order])

    @classmethod
    def of_keys(cls, n_nodes: int, keys: Indices, weights: ArrayLike = 1.0) -> Edges:
        """Take distinct pairs as `keys` gives them."""
        return cls.between(n_nodes, keys // n_nodes, keys % n_nodes, weights)

    @classmethod
    def of_matrix(cls, matrix: Any) -> Edges:
        """Take the non-zero entries above the diagonal of an array or a sparse array."""
        rows, columns = matrix.nonzero()
        rows, columns = rows[rows < columns], columns[rows < columns]
        return cls.between(
            matrix.shape[0], rows, columns, matrix[rows, columns] if len(rows) else ()
        )

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def keys(self) -> Indices:
        """One number for each pair, ascending."""
        return self.sources * self.n_nodes + self.targets

    @property
    def arrays(self) -> EdgeArrays:
        """The form that the core takes."""
        return self.sources, self.targets, self.weights

    def weights_at(self, keys: Indices) -> Array:
        """Look up the weights of these pairs, with 0 for those that are not edges."""
        own = np.append(self.keys, -1)
        places = own[:-1].searchsorted(keys)
        return np.where(own[places] == keys, np.append(self.weights, 0)[places], 0)

    def among(self, kept: Indices) -> Edges:
        """Keep the edges among these nodes, which are in ascending order, and number them anew."""
        chosen = np.isin(self.sources, kept) & np.isin(self.targets, kept)
        ends = (kept.searchsorted(own[chosen]) for own in (self.sources, self.targets))
        return Edges.between(len(kept), next(ends), next(ends), self.weights[chosen])

    def within(self, places: Indices, n_nodes: int) -> Edges:
        """Move the nodes to these places among more nodes."""
        return Edges.between(n_nodes, places[self.sources], places[self.targets], self.weights)

    def to_dense(self, name: str, remedy: str) -> Array:
        """Make the whole matrix; if it cannot fit, the error calls it `name`."""
        require_square(self.n_nodes, name, remedy)
        matrix = np.zeros((self.n_nodes, self.n_nodes))
        matrix[self.sources, self.targets] = matrix[self.targets, self.sources] = self.weights
        return matrix

    def to_sparse(self) -> csr_array:
        """Make the whole matrix, with both triangles."""
        from scipy.sparse import csr_array

        # Many libraries take only 32-bit indices.
        kind = np.int32 if max(self.n_nodes, 2 * len(self)) < 2**31 else np.int64
        rows = np.concatenate([self.targets, self.sources]).astype(kind)
        columns = np.concatenate([self.sources, self.targets]).astype(kind)
        return csr_array((np.tile(self.weights, 2), (rows, columns)), 2 * (self.n_nodes,))

    def strongest_first(self) -> Indices:
        """Order the edges by the size of their weights."""
        return np.argsort(-np.abs(self.weights), kind="stable")

    def by_name(
        self, nodes: Nodes, most: int | None = None
    ) -> list[tuple[Hashable, Hashable, float]]:
        """List (source, target, weight), strongest first."""
        order = self.strongest_first()[:most]
        columns = (part[order].tolist() for part in self.arrays)
        return [
            (nodes[one], nodes[other], weight) for one, other, weight in zip(*columns, strict=True)
        ]

    def to_pandas(self, nodes: Nodes, columns: Mapping[str, Array], order: Any = None) -> Any:
        """Tabulate the pairs with these columns of theirs, by default the strongest first."""
        order = self.strongest_first() if order is None else order
        ordered = {name: own[order] for name, own in columns.items()}
        return frame_of(nodes, ordered, source=self.sources[order], target=self.targets[order])


def frame_of(nodes: Nodes, columns: Mapping[str, Any], **places: Indices | slice) -> Any:
    """Make a frame with the names of the nodes at each of the `places`, and then the `columns`."""
    names = np.fromiter(nodes, object, len(nodes))
    named = {heading: names[own] for heading, own in places.items()}
    table = require("pandas", "to_pandas").DataFrame(named, dtype=object)
    # Among mixed names, inference would turn the node 1 into 1.0.
    table = table.infer_objects() if len(set(map(type, nodes))) == 1 else table
    return table.assign(**columns)
