"""Time `pgl.read_table` on wide, transposed and tall CSV files, beside NumPy and PyArrow.

python bench/reading.py
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import pgl
from measure import Table, count, figure, timed

# PyArrow's blocks must each hold a whole line.
BLOCK_BYTES = 2**26


def write(path: Path, values: np.ndarray, corner: str) -> None:
    """Six significant digits, with names above the columns and before the rows."""
    with path.open("w") as file:
        print(corner, *(f"c{column}" for column in range(values.shape[1])), sep=",", file=file)
        pattern = ",".join(["%.6g"] * values.shape[1])
        for row, own in enumerate(values):
            print(f"r{row}", pattern % tuple(own.tolist()), sep=",", file=file)


def time_tall(path: Path, n_rows: int) -> None:
    """All digits, as pandas writes them, without gaps and with a few."""
    table = Table("Seconds to read 20 columns", "File", "pgl", "PyArrow alone", "Ratio")
    rng = np.random.default_rng(0)
    for gaps in (0, 0.01):
        columns = {
            f"c{place}": pa.array(rng.normal(size=n_rows), mask=rng.random(n_rows) < gaps)
            for place in range(20)
        }
        csv.write_csv(pa.table(columns), path)
        found, own = timed(partial(pgl.read_table, path))
        expected, plain = timed(partial(csv.read_csv, path))
        np.testing.assert_array_equal(found, expected.to_pandas())
        shape = f"{n_rows:,} lines, {gaps:.0%} gaps"
        table.row(shape, figure(own), figure(plain), f"{own / plain:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=count, nargs="+", default=[25_000, 100_000])
    parser.add_argument("--rows", type=count, default=300)
    parser.add_argument("--tall", type=count, default=500_000, metavar="ROWS")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    table = Table("Seconds to read", "File", "pgl", "numpy.loadtxt", "PyArrow", "pgl over each")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for n_nodes in arguments.nodes:
            samples = np.random.default_rng(0).normal(size=(arguments.rows, n_nodes))
            for values, corner in ((samples, "sample"), (samples.T, "gene")):
                write(path, values, corner)
                found, own = timed(partial(pgl.read_table, path))
                np.testing.assert_allclose(found, samples, rtol=1e-5)
                columns = range(1, 1 + values.shape[1])
                _, plain = timed(
                    partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=columns)
                )
                _, arrow = timed(
                    partial(csv.read_csv, path, csv.ReadOptions(block_size=BLOCK_BYTES))
                )
                shape = "{:,} lines of {:,}".format(*values.shape)
                ratios = f"{own / plain:.1f}, {own / arrow:.1f}"
                table.row(shape, figure(own), figure(plain), figure(arrow), ratios)
        time_tall(path, arguments.tall)


if __name__ == "__main__":
    main()
