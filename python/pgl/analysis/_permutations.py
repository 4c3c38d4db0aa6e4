"""Which rows may change groups, and the test that follows: Westfall and Young's largest |z|."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.progress import ProgressOption
from .._core.compare import Difference
from ._parallel import run_all

# Further permutations, which only measure each pair's spread. That keeps the test exact.
_PILOTS = 200
# A task takes so many permutations, or more while they cost less than so many multiplications.
_BATCH, _BATCH_WORK = 25, 2**30
# A permutation that gives the groups back must count as a tie, despite single precision.
_TIE = 1e-3


@dataclass(frozen=True)
class Design:
    """Each row's group and subject. A subject's rows change groups together.

    A subject who is in both groups has them swapped. The others are dealt out anew.
    """

    in_second: NDArray[np.bool_]
    subjects: NDArray[np.intp]

    def _sides(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Tell for each subject if it is in the second group, and if it is in both."""
        share = np.bincount(self.subjects, self.in_second) / np.bincount(self.subjects)
        return share > 0, (share > 0) & (share < 1)

    def least_p_value(self) -> float:
        """Return what the number of distinct splits allows."""
        second, both = self._sides()
        n_single, n_second = int((~both).sum()), int((second & ~both).sum())
        if n_single > 1000 or both.sum() > 1000:
            return 0.0
        mirrored = 2 if 2 * n_second == n_single else 1
        return float(mirrored / (math.comb(n_single, n_second) * 2 ** int(both.sum())))

    def draw(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Split the rows at random, with at least two on each side."""
        second, both = self._sides()
        while True:
            moved = rng.random(len(both)) < 0.5
            moved[~both] = rng.permutation(second[~both]) != second[~both]
            split: NDArray[np.bool_] = self.in_second ^ moved[self.subjects]
            if 2 <= split.sum() <= len(split) - 2:
                return split


class Outcome(NamedTuple):
    """For each entry of `Difference.estimate`; the p-values allow for all of them."""

    z: Array
    p_values: Array


def permutation_test(
    difference: Difference,
    design: Design,
    n_nodes: int,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: ProgressOption,
) -> Outcome:
    """Hold each pair's |z| against the largest of each permutation."""
    batch = max(_BATCH, _BATCH_WORK // (n_nodes**2 * (4 * n_nodes + len(design.subjects))))

    def run(task: Any, count: int, stage: str, *more: Any) -> Any:
        seeds = np.array_split(rng.integers(2**63, size=count), -(-count // batch))
        tasks = ((difference, design, own, *more) for own in seeds)
        return run_all(task, tasks, count=len(seeds), stage=stage, n_jobs=n_jobs, progress=progress)

    spread = np.sqrt(sum(run(_squares, _PILOTS, "calibrating")) / _PILOTS)
    spread[spread <= 1e-6 * np.median(spread)] = np.inf  # Such as that of no edges at once.
    largest = np.sort(np.concatenate(list(run(_largest, n_permutations, "permutations", spread))))
    z = difference.estimate(design.in_second) / spread
    beyond = n_permutations - largest.searchsorted(np.abs(z) * (1 - _TIE))
    return Outcome(z, (1 + beyond) / (1 + n_permutations))


def _squares(difference: Difference, design: Design, seeds: NDArray[np.int64]) -> Any:
    splits = (design.draw(np.random.default_rng(seed)) for seed in seeds)
    return sum(difference.estimate(split).astype(np.float64) ** 2 for split in splits)


def _largest(
    difference: Difference, design: Design, seeds: NDArray[np.int64], spread: Array
) -> list[float]:
    splits = (design.draw(np.random.default_rng(seed)) for seed in seeds)
    return [np.abs(difference.estimate(split) / spread).max() for split in splits]
