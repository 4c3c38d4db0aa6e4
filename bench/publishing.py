"""Time the node table and the bootstrap beside the fit, on your own tables.

Each file is one that `pgl.read_table` reads; gaps are used. With --coverage, it also counts how
often the bootstrap's 95% intervals hold the true weights and strengths of generated graphs. Prints
Markdown tables.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import pgl
from measure import Table, count, figure, timed
from pgl.analysis import bootstrap, node_table


def times(paths: list[Path], n_resamples: int | None, *, signed: bool) -> None:
    table = Table("Seconds.", "table", "N", "R", "step", "seconds", "time over the fit's")
    options = {"missing": "use", "signed": signed}
    for path in paths:
        rows = pgl.read_table(path, missing="use")
        result, fitting = timed(partial(pgl.fit, rows, **options), 2)
        steps = {
            "node_table": partial(node_table, result),
            "node_table, centrality": partial(node_table, result, centrality=True),
        }
        if n_resamples:
            steps[f"{n_resamples} resamples"] = partial(
                bootstrap, rows, n_resamples, seed=0, **options
            )
        table.row(path.stem, *rows.shape[::-1], "fit", figure(fitting))
        for name, step in steps.items():
            seconds = timed(step, 1)[1]
            table.row(
                path.stem, *rows.shape[::-1], name, figure(seconds), figure(seconds / fitting)
            )


def coverage(n_draws: int, n_resamples: int) -> None:
    """The truth is scaled to the estimate's total on the true edges that were found."""
    table = Table("Coverage of 95% intervals.", "N", "R", "weights", "strengths")
    for n_nodes, n_rows in ((20, 500), (20, 3000)):
        weights, strengths = [], []
        for seed in range(n_draws):
            truth = pgl.datasets.make_graph("ba", n_nodes, seed=seed)
            covariance = pgl.datasets.make_covariance(truth, "diffusion")
            rows = pgl.datasets.draw_samples(covariance, n_rows, seed=seed)
            found = bootstrap(rows, n_resamples, seed=seed)
            edges, nodes = found.to_pandas(), found.strengths()
            true = truth[edges.source, edges.target]
            scale = edges.weight[true > 0].sum() / true.sum()
            for held, own, values in ((weights, edges, true), (strengths, nodes, truth.sum(0))):
                held.append(np.mean((own.low <= scale * values) & (scale * values <= own.high)))
        table.row(n_nodes, n_rows, f"{np.mean(weights):.2f}", f"{np.mean(strengths):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("files", type=Path, nargs="*")
    add("--resamples", type=count, help="without it, the bootstrap is not timed")
    add("--signed", action="store_true")
    add("--coverage", type=count, metavar="DRAWS", help="of 200 resamples each")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if args.files:
        times(args.files, args.resamples, signed=args.signed)
    if args.coverage:
        coverage(args.coverage, 200)


if __name__ == "__main__":
    main()
