"""The result of a fit whose time was up before it had read the rows."""

import numpy as np

from .._common.edges import Edges
from .._input.confounds import separate_confounds
from .._input.row_options import RowOptions
from .._input.table import as_table
from .._result.filter import Filter
from .._result.result import Result


def unfitted(X: object, options: RowOptions) -> Result:
    """Model the columns as independent, with the means and deviations of the first chunk."""
    table = as_table(separate_confounds(X, options.confounds)[0], "X")
    zeros, ones = np.zeros(len(table.nodes)), np.ones(len(table.nodes))
    with np.errstate(all="ignore"):
        rows = np.ma.masked_invalid(np.asarray(next(table.chunks()), dtype=np.float64))
        means, deviations = rows.mean(axis=0).filled(0), np.ma.masked_equal(rows.std(axis=0), 0)
    return Result(
        _graph=Edges.between(len(table.nodes), (), (), ()),
        _errors=np.empty(0),
        _weighted=False,
        location=zeros if options.ranks else means,
        nodes=table.nodes,
        n_samples=table.n_rows,
        solver="scoring",
        status="time_limit",
        filter=Filter(
            side="precision",
            shift="adjacency",
            coefficients=np.ones(1),
            eigenvalues=zeros,
            observed=ones,
        ),
        node_scales=ones if options.ranks else deviations.filled(1),
    )
