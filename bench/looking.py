"""Time what a fit spends on looking at clean rows, as a share of the rest of the fit.

python bench/looking.py
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import pgl
from measure import Table, figure
from pgl._input import preparation
from pgl._solve import run
from wide import draw, shape_of

# The glance, the closer looks that it may prompt, and the checks behind the findings.
LOOKS = [
    (preparation, "_glance"),
    (preparation, "_for_edges"),
    (pgl._core.prepare, "cleaned"),
    (run, "examine"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    shapes = [(20, 1000), (100, 300), (100, 50_000), (1000, 500), (5000, 1000), (20_000, 1000)]
    parser.add_argument("--shapes", type=shape_of, nargs="+", default=shapes, metavar="NxR")
    warnings.simplefilter("ignore", UserWarning)
    spent: list[float] = []

    def watched(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            found = function(*arguments)
            spent.append(time.perf_counter() - began)
            return found

        return call

    for owner, name in LOOKS:
        mock.patch.object(owner, name, watched(getattr(owner, name))).start()
    table = Table("Looking at clean rows", "Nodes, rows", "Fit, s", "Looking, s", "Share")
    for size in parser.parse_args().shapes:
        rows = draw(size, 0)[1]
        pgl.fit(rows[:, :10])
        spent.clear()
        began = time.perf_counter()
        pgl.fit(rows)
        looking = sum(spent)
        rest = time.perf_counter() - began - looking
        table.row("{}, {}".format(*size), figure(rest), figure(looking), f"{looking / rest:.1%}")


if __name__ == "__main__":
    main()
