"""The permutation test, for the tables of `fit_groups` and for the subjects of `compare`.

Units change places within their strata. As in Freedman and Lane's scheme, only what the covariates
leave unexplained is permuted, so that no permutation sees their effect. With strata alone the test
is exact. Each pair of nodes is held against the largest statistic of each permutation, as Westfall
and Young do, which allows for testing all pairs.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.special import gammaln

from .._common.arrays import Array, Indices
from .._common.messages import warn

# Smaller singular values of a design are rounding, and so are smaller shares of a column's length.
DEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """A weighted regression with a mean for each stratum. Every member has a row for each unit.

    `tested` is one number, or else indicators of all labels but the first.
    """

    tested: Array
    covariates: Array
    weights: Array
    strata: Indices

    @cached_property
    def roots(self) -> Array:
        """The roots of the weights, as a column."""
        return np.sqrt(self.weights)[:, None]

    @cached_property
    def _averaging(self) -> Any:
        from scipy.sparse import csr_array

        shares = self.weights / np.bincount(self.strata, self.weights)[self.strata]
        return csr_array((shares, (self.strata, np.arange(len(shares)))))

    def _net_of(self, basis: Array, columns: Array) -> Array:
        rest = self.roots * (columns - (self._averaging @ columns)[self.strata])
        rest -= basis @ (basis.T @ rest)
        sizes = np.sqrt(self.weights @ columns**2)
        return np.where(np.linalg.norm(rest, axis=0) > DEPENDENT * sizes, rest, 0)

    @cached_property
    def known(self) -> Array:
        """An orthonormal basis of the weighted covariates, within the strata."""
        return basis_of(self._net_of(self.covariates[:, :0], self.covariates))

    def residuals(self, columns: Array) -> Array:
        """Take out what strata and covariates explain, and multiply by `roots`.

        A column that they explain up to rounding becomes exactly 0.
        """
        return self._net_of(self.known, columns)

    def orders(self, count: int, rng: np.random.Generator) -> Iterator[Indices]:
        """Yield random orders of the units, in which each place stays in its stratum."""
        places = np.argsort(self.strata, kind="stable").argsort()
        for _ in range(count):
            order = rng.permutation(len(places))
            yield order[np.argsort(self.strata[order], kind="stable")][places]

    def least_p_value(self) -> float:
        """Return what the number of distinct permutations allows."""
        labels = numbered(self.tested @ np.arange(1, 1 + self.tested.shape[1]))
        counts = np.zeros((self.strata.max() + 1, labels.max() + 1))
        np.add.at(counts, (self.strata, labels), 1)
        log_ties = gammaln(counts + 1).sum()
        if labels.max() == self.tested.shape[1]:  # To swap groups of one size changes nothing.
            mixed = counts[np.count_nonzero(counts, axis=1) > 1]
            log_ties += sum(gammaln(own + 1) for own in Counter(map(tuple, mixed.T)).values())
        return float(np.exp(log_ties - gammaln(counts.sum(axis=1) + 1).sum()))

    def warn_if_too_few(self, n_permutations: int, alpha: float, remedy: str) -> None:
        """Warn if no p-value can reach the level. `remedy` asks for more units."""
        if (least := self.least_p_value()) > alpha:
            warn(
                "There are too few distinct permutations: no p-value can be much below "
                f"{least:.2g}, but the level is {alpha:g}. {remedy}"
            )
        elif (least := 1 / (n_permutations + 1)) >= alpha:
            warn(
                f"{n_permutations} permutations are too few for the level {alpha:g}: no p-value "
                f"can be below {least:.2g}. Raise n_permutations to {10 / alpha:.0f}."
            )


class Ranking:
    """The data's statistics among those of the permutations, which have a row each.

    The first statistic is the largest of any pair. If there are more, each is ranked, and the best
    of the ranks is ranked again. Statistics that differ by less than the share `tie` are equal.
    """

    def __init__(self, observed: ArrayLike, permuted: ArrayLike, tie: float = DEPENDENT) -> None:
        statistics = np.vstack([observed, permuted]).T
        self._sorted, self._tie = np.sort(statistics), tie
        best = np.min([self._ranks(own, at) for at, own in enumerate(statistics)], axis=0)
        self._best, self.p_value = np.sort(best), float(np.mean(best <= best[0]))

    def _ranks(self, values: Array, statistic: int) -> Any:
        null = self._sorted[statistic]
        return len(null) - null.searchsorted(values - self._tie * np.abs(values))

    def adjusted(self, values: Array) -> Array:
        """Return the p-values of single pairs, allowing for all of them."""
        return np.asarray(
            self._best.searchsorted(self._ranks(values, 0), "right") / len(self._best)
        )


def basis_of(columns: Array) -> Array:
    """Span the columns by orthonormal ones."""
    sizes = np.linalg.norm(columns, axis=0)
    units = columns[:, sizes > 0] / sizes[sizes > 0]
    return np.asarray(linalg.orth(units, DEPENDENT) if units.size else units)


def numbered(values: ArrayLike) -> Indices:
    """Number the distinct values in ascending order."""
    return np.unique(values, return_inverse=True)[1]
