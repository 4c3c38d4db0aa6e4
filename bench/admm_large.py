"""Time the paper's solver on large graphs, in eigendecompositions of the same size.

python bench/admm_large.py
"""

import argparse
import warnings
from functools import partial

from scipy.linalg import eigh

import pgl
from measure import Table, count, figure, timed
from pgl.metrics import f1, nme


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=count, nargs="+", default=[200, 500, 1000])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    columns = ("N", "reweight", "seconds", "cost", "F1", "nme", "status")
    table = Table("Diffusion on Erdős-Rényi graphs of mean degree 8, from 20 N samples.", *columns)
    for size in arguments.sizes:
        graph = pgl.datasets.make_graph("er", size, seed=arguments.seed)
        truth = pgl.datasets.make_covariance(graph, "diffusion")
        covariance = pgl.datasets.draw_covariance(truth, 20 * size, seed=arguments.seed)
        _, unit = timed(partial(eigh, covariance, driver="evd"), budget=1)
        for reweight in (False, True):
            fit = partial(pgl.fit_covariance, covariance, n_samples=20 * size, reweight=reweight)
            result, seconds = timed(fit)
            scores = (f"{score(graph, result.adjacency):.3f}" for score in (f1, nme))
            table.row(
                size, reweight, figure(seconds), figure(seconds / unit), *scores, result.status
            )


if __name__ == "__main__":
    main()
