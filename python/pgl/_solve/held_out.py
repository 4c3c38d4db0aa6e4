"""`select="held-out"`: the false discovery rate whose model best predicts rows it has not seen."""

from dataclasses import replace

import numpy as np

from .. import _core
from .._common.options import Options
from .._common.problem import Problem, Start
from .._input.folds import FEWEST_TO_SPLIT, can_split, split
from .._result.matrices import multiplying
from .._result.result import Result
from .._result.selection import Selection
from . import scoring

_RATES = (0.002, 0.02, 0.2)


def is_asked(options: Options) -> bool:
    """Tell whether these options ask for it."""
    return options.get("select") == "held-out" or "shrinkage" in options


def solve(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Try each rate on the first four fifths of the rows, and fit the best to all of them."""
    if not can_split(problem):
        raise ValueError(
            f"Held-out selection needs the rows of the data, and more than {FEWEST_TO_SPLIT} of "
            "them. Leave out select and shrinkage, or call pgl.fit on enough rows."
        )
    seen, held_out = split(problem)
    root = scoring.root_of(held_out, monitor)
    rows = (root.values * root.deviations)[:, root.places]
    rates = [options["fdr"]] if "fdr" in options else _RATES
    table = []
    for rate in rates:
        model = scoring.solve(seen, options | {"fdr": rate}, start, monitor)
        assert model.filter is not None
        with multiplying(model) as times:
            loss = np.vdot(times(rows), rows) - model._log_det
        table.append(
            {
                "edge_price": model.edge_price,
                "shrinkage": model._shrinkage,
                "degree": options.get("degree", model.filter.degree),
                "n_factors": model.n_factors,
                "n_edges": float(len(model._graph)),
                "slack": model.slack,
                "loss": loss,
            }
        )
    columns = {name: np.array([row[name] for row in table]) for name in table[0]}
    chosen = int(columns["loss"].argmin())
    result = scoring.solve(problem, options | {"fdr": rates[chosen]}, start, monitor)
    return replace(result, selection=Selection(**columns, chosen=chosen))
