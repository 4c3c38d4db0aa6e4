"""Which rows may change groups, and the contrast of the groups after adjusting for covariates.

The group indicator is regressed on the covariates. Its residual is permuted within strata and
regressed on them again. The contrast that results is blind to the covariates in every permutation,
as in Freedman and Lane's scheme. With strata alone it is a permutation of the labels, and exact.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import gammaln

from .._common.arrays import Array

_Numbers = NDArray[np.intp]

# Less than this share of a vector's length is rounding.
_NOTHING = 1e-6


@dataclass(frozen=True, eq=False)
class Design:
    """A block is one subject's rows in one group. Blocks change places within their stratum.

    A subject who is in both groups is a stratum of its own. `blocks` has an entry for each row,
    and the other members for each block.
    """

    blocks: _Numbers
    in_second: NDArray[np.bool_]
    paired: NDArray[np.bool_]
    strata: _Numbers
    covariates: Array

    @classmethod
    def of_subjects(cls, in_second: NDArray[np.bool_], subjects: _Numbers) -> "Design":
        """Make the design without covariates, from each row's group and subject."""
        keys, blocks = np.unique(2 * subjects + in_second, return_inverse=True)
        paired = np.bincount(keys // 2)[keys // 2] == 2
        strata = _numbered(np.where(paired, keys // 2, -1))
        return cls(blocks, keys % 2 == 1, paired, strata, np.empty((len(keys), 0)))

    def of_blocks(self, column: Array) -> Array | None:
        """Return each block's value, if the column is constant within every block."""
        values = np.empty(len(self.strata))
        values[self.blocks] = column
        return values if np.array_equal(values[self.blocks], column) else None

    def adjusted(self, values: Array, *, categorical: bool) -> "Design":
        """Add a covariate, which has a value for each block."""
        levels = _numbered(values)
        if categorical or levels.max() < 2:
            finer = _numbered(self.strata * (levels.max() + 1) + np.where(self.paired, 0, levels))
            # Partners stay together, so a level that changes between them needs a regression.
            changes = self.paired & (self._within_strata(levels[:, None].astype(float))[:, 0] != 0)
            columns = (levels[:, None] == np.unique(levels[changes])) & self.paired[:, None]
            return replace(self, strata=finer, covariates=np.hstack([self.covariates, columns]))
        # A covariance is not linear in a weight, so a covariate's square is needed too.
        standard = (values - values.mean()) / values.std()
        return replace(self, covariates=np.column_stack([self.covariates, standard, standard**2]))

    @cached_property
    def sizes(self) -> _Numbers:
        """The number of rows in each block."""
        return np.bincount(self.blocks)

    def _within_strata(self, columns: Array) -> Array:
        sums = np.zeros((self.strata.max() + 1, columns.shape[1]))
        for total, column in zip(sums.T, columns.T, strict=True):
            total[:] = np.bincount(self.strata, self.sizes * column)
        return np.asarray(
            columns - (sums / np.bincount(self.strata, self.sizes)[:, None])[self.strata]
        )

    @cached_property
    def _basis(self) -> Array:
        """Span the covariates within strata, by columns that are orthonormal over the rows."""
        columns, roots = self._within_strata(self.covariates), np.sqrt(self.sizes)[:, None]
        if not columns.size:
            return columns
        vectors, lengths, _ = linalg.svd(roots * columns, full_matrices=False)
        return np.asarray(vectors[:, lengths > _NOTHING * linalg.norm(roots)] / roots)

    def residuals(self, columns: Array) -> Array:
        """Take out of columns, with a row for each block, what strata and covariates explain."""
        columns = self._within_strata(columns)
        return np.asarray(columns - self._basis @ (self._basis.T @ (self.sizes[:, None] * columns)))

    @cached_property
    def _observed(self) -> Array:
        return self.residuals(self.in_second[:, None].astype(float))

    @property
    def contrast(self) -> Array:
        """The rows' weights in the difference of the groups, positive for the second."""
        return np.asarray(self._observed[self.blocks, 0])

    @property
    def information(self) -> float:
        """The contrast's sum of squares, to which the precision of a difference is proportional."""
        return float(self.sizes @ self._observed[:, 0] ** 2)

    def draw(self, rng: np.random.Generator) -> Array:
        """Return the contrast of a random permutation."""
        places, moved = np.argsort(self.strata, kind="stable"), np.empty_like(self._observed)
        while True:
            order = rng.permutation(len(places))
            moved[places] = self._observed[order[np.argsort(self.strata[order], kind="stable")]]
            contrast = self.residuals(moved)[:, 0]
            if linalg.norm(contrast) > _NOTHING * linalg.norm(moved):
                return np.asarray(contrast[self.blocks])

    def least_p_value(self) -> float:
        """Return what the number of distinct splits allows."""
        count, second = np.bincount(self.strata), np.bincount(self.strata, self.in_second)
        log_splits = (gammaln(count + 1) - gammaln(second + 1) - gammaln(count - second + 1)).sum()
        mirrored = np.all((2 * second == count) | (second % count == 0))
        return float((1 + mirrored) * np.exp(-log_splits))


def _numbered(values: Array | _Numbers) -> _Numbers:
    return np.unique(values, return_inverse=True)[1]
