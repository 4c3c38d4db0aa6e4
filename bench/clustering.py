"""Drawing stocks from a few sectors, and scoring the clusters of a graph against known groups."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

import pgl
from problems import Array

N_SECTORS, PER_SECTOR = 4, 10


def pools_of(sectors: pd.Series, fewest: int) -> list[pd.Index]:
    """The stocks of each sector that has at least this many."""
    pools = [own.index for _, own in sectors.groupby(sectors) if len(own) >= fewest]
    if len(pools) < N_SECTORS:
        raise SystemExit(
            f"{N_SECTORS} sectors need {fewest} stocks each that are in both files, but "
            f"{len(pools)} have them."
        )
    return pools


def draw_stocks(
    returns: pd.DataFrame, pools: list[pd.Index], per_sector: int, seed: int
) -> tuple[list[str], Array]:
    """Random stocks of random sectors, and their returns with the days shuffled."""
    rng = np.random.default_rng(seed)
    picked = rng.choice(len(pools), N_SECTORS, replace=False)
    stocks = [name for i in picked for name in rng.choice(pools[i], per_sector, replace=False)]
    return stocks, rng.permutation(returns[stocks].to_numpy())


def clustering_error(graph: Array | pgl.Result, groups: pd.Series) -> float:
    """The share of nodes in the wrong cluster, under the best matching of clusters to groups."""
    clusters = np.zeros(len(groups))
    if graph.edges() if isinstance(graph, pgl.Result) else graph.any():
        clusters = pgl.analysis.spectral_clustering(graph, groups.nunique())
    overlap = contingency_matrix(groups.to_numpy(str), clusters)
    return 1 - overlap[linear_sum_assignment(overlap, maximize=True)].sum() / len(groups)
