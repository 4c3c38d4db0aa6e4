"""The permutation test of all pairs at once: Westfall and Young's largest |z|."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.arrays import Array
from .._common.progress import ProgressOption
from .._core.compare import Difference
from ._design import Design
from ._parallel import run_all

# Further permutations, which only measure each pair's spread. That keeps the test exact.
_PILOTS = 200
# A task takes so many permutations, or more while they cost less than so many multiplications.
_BATCH, _BATCH_WORK = 25, 2**30
# A permutation that gives the groups back must count as a tie, despite single precision.
_TIE = 1e-3
# Squares of z are cut off here, so that true differences hardly count as noise. The second number
# is the mean of a standard normal's square, so cut.
_LARGEST_SQUARE, _MEAN_SQUARE = 4.0, 0.9205


@dataclass(frozen=True)
class Statistic:
    """The difference at each pair, and last that of the overall strength.

    Means, scales and confounds were estimated within the true groups. That costs degrees of freedom
    which a permuted split does not pay, so the true split has the larger variance, by a factor of
    at most `most_inflation`.
    """

    difference: Difference
    most_inflation: float

    def z(self, contrast: Array, spread: Array) -> Array:
        """Standardise, and take out the inflation that all pairs show, as genomic control does.

        It is slight, but the largest of very many z would be significant far too often.
        """
        z = self.difference.estimate(contrast) / spread
        inflation = np.minimum(z**2, _LARGEST_SQUARE).mean() / _MEAN_SQUARE
        return np.asarray(z / np.sqrt(np.clip(inflation, 1, self.most_inflation)))


class Outcome(NamedTuple):
    """Each entry's z and standard deviation, and each permutation's largest |z|, ascending."""

    z: Array
    spread: Array
    largest: Array

    def p_values(self, z: ArrayLike) -> Array:
        """Return p-values that allow for all entries."""
        beyond = len(self.largest) - self.largest.searchsorted(np.abs(z) * (1 - _TIE))
        return np.asarray((1 + beyond) / (1 + len(self.largest)))


def permutation_test(
    statistic: Statistic,
    design: Design,
    n_nodes: int,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: ProgressOption,
) -> Outcome:
    """Hold each pair's |z| against the largest of each permutation."""
    batch = max(_BATCH, _BATCH_WORK // (n_nodes**2 * (4 * n_nodes + len(design.blocks))))

    def run(task: Any, count: int, stage: str, *more: Any) -> Any:
        seeds = np.array_split(rng.integers(2**63, size=count), -(-count // batch))
        tasks = ((statistic, design, own, *more) for own in seeds)
        return run_all(task, tasks, count=len(seeds), stage=stage, n_jobs=n_jobs, progress=progress)

    spread = np.sqrt(sum(run(_squares, _PILOTS, "calibrating")) / _PILOTS)
    spread[spread <= 1e-6 * np.median(spread)] = np.inf  # Such as that of no edges at once.
    largest = np.sort(np.concatenate(list(run(_largest, n_permutations, "permutations", spread))))
    return Outcome(statistic.z(design.contrast, spread), spread, largest)


def _squares(statistic: Statistic, design: Design, seeds: NDArray[np.int64]) -> Any:
    contrasts = (design.draw(np.random.default_rng(seed)) for seed in seeds)
    return sum(
        statistic.difference.estimate(contrast).astype(np.float64) ** 2 for contrast in contrasts
    )


def _largest(
    statistic: Statistic, design: Design, seeds: NDArray[np.int64], spread: Array
) -> list[float]:
    contrasts = (design.draw(np.random.default_rng(seed)) for seed in seeds)
    return [np.abs(statistic.z(contrast, spread)).max() for contrast in contrasts]
