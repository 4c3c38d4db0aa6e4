"""Time the checks behind `result.findings`, as a share of the rest of the fit.

python bench/findings.py
"""

import argparse
import time
import warnings
from typing import Any
from unittest import mock

import pgl
from measure import Table, figure, timed
from pgl._solve import run
from wide import draw, shape_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    shapes = [(20, 1000), (100, 300), (100, 50_000), (1000, 500), (5000, 1000), (20_000, 1000)]
    parser.add_argument("--shapes", type=shape_of, nargs="+", default=shapes, metavar="NxR")
    warnings.simplefilter("ignore", UserWarning)
    examine, spent = run.examine, []

    def watched(*arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        found = examine(*arguments, **options)
        spent.append(time.perf_counter() - began)
        return found

    table = Table("The checks on clean rows", "Nodes, rows", "Fit, s", "Checks, s", "Share")
    for size in parser.parse_args().shapes:
        rows = draw(size, 0)[1]
        spent.clear()
        with mock.patch.object(run, "examine", watched):
            _, whole = timed(lambda rows=rows: pgl.fit(rows), budget=1)
        checks = sorted(spent)[len(spent) // 2]
        share = f"{checks / (whole - checks):.1%}"
        table.row("{}, {}".format(*size), figure(whole - checks), figure(checks), share)


if __name__ == "__main__":
    main()
