"""Simulate `pgl.analysis.compare`: its level, its power, and its time on 400 nodes.

python bench/compare.py --draws 200
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import pgl
from measure import Table, count, figure, timed
from pgl.analysis import compare
from pgl.datasets import draw_samples, make_covariance, make_graph

PERMUTATIONS = 199
SIGNALS = ("diffusion", "mrf", "ssem", "poly")


def rows_on(graph: np.ndarray, signal: str, n_rows: int, seed: int, rng: Any) -> np.ndarray:
    return draw_samples(make_covariance(graph, signal, seed=seed), n_rows, seed=rng)


def moved(graph: np.ndarray, rng: Any) -> np.ndarray:
    """Take three edges away, and put them between other pairs."""
    upper = np.triu(graph)
    edges, gaps = np.argwhere(upper), np.argwhere(np.triu(graph == 0, 1))
    upper[tuple(rng.permutation(edges)[:3].T)] = 0
    upper[tuple(rng.permutation(gaps)[:3].T)] = 1
    return upper + upper.T


def equal_groups(draw: Callable[[int], np.ndarray], rng: Any) -> Iterator[tuple[Any, ...]]:
    yield "300 rows each", draw(300), draw(300), {}
    yield "60 and 300 rows", draw(60), draw(300), {}
    yield "the same, with other means and 0.3 times the values", 0.3 * draw(60) + 5, draw(300), {}
    yield "other units for each column", draw(300) * rng.uniform(0.1, 10, 15), draw(300), {}
    first = draw(100)
    yield "paired rows", first, 0.8 * first + 0.6 * draw(100), {"paired": True}
    a, b = (np.repeat(draw(size), 10, axis=0) + draw(10 * size) for size in (12, 24))
    whose = np.arange(360) // 10
    yield "12 and 24 subjects of 10 rows", a, b, {"subject": (whose[:120], whose[120:])}


def level(draws: int) -> None:
    p_values: dict[str, list[float]] = {}
    for seed in range(draws):
        rng, graph = np.random.default_rng(seed), make_graph("ba", 15, seed=seed)

        def draw(n_rows: int, graph: Any = graph, seed: int = seed, rng: Any = rng) -> np.ndarray:
            return rows_on(graph, SIGNALS[seed % len(SIGNALS)], n_rows, seed, rng)

        for name, a, b, options in equal_groups(draw, rng):
            found = compare(a, b, PERMUTATIONS, seed=seed, **options)
            p_values.setdefault(name, []).append(found.p_value)
    table = Table(f"Equal graphs, {draws} draws", "Groups", "p ≤ 0.05", "p ≤ 0.2")
    for name, own in p_values.items():
        table.row(name, *(f"{np.mean(np.array(own) <= alpha):.3f}" for alpha in (0.05, 0.2)))


def power(draws: int) -> None:
    columns = ("Signals", "Rejected", "Of the 6 pairs, named", "Others named")
    table = Table(f"Three moved edges, 15 nodes, 300 rows each, {draws} draws", *columns)
    for signal in SIGNALS:
        outcomes = []
        for seed in range(draws):
            rng, graph = np.random.default_rng(seed), make_graph("ba", 15, seed=seed)
            other = moved(graph, rng)
            a, b = (rows_on(own, signal, 300, seed, rng) for own in (graph, other))
            found = compare(a, b, PERMUTATIONS, seed=seed)
            hits = [graph[one, two] != other[one, two] for one, two, _ in found.edges()]
            outcomes.append((found.p_value <= 0.05, sum(hits), len(hits) - sum(hits)))
        table.row(signal, *(f"{mean:.2f}" for mean in np.mean(outcomes, axis=0)))


def speed(_: int) -> None:
    rng, graph = np.random.default_rng(0), make_graph("ba", 400, seed=0)
    a, b = (rows_on(graph, "diffusion", 1000, 0, rng) for _ in "ab")
    _, one_fit = timed(lambda: pgl.fit(a))
    table = Table("400 nodes, 1000 rows each, 1000 permutations", "n_jobs", "Seconds", "In fits")
    for n_jobs in (1, 2):
        _, seconds = timed(lambda n_jobs=n_jobs: compare(a, b, seed=0, n_jobs=n_jobs))
        table.row(n_jobs, figure(seconds), figure(seconds / one_fit))


def main() -> None:
    sections = {"level": level, "power": power, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--draws", type=count, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.sections:
        sections[name](arguments.draws)


if __name__ == "__main__":
    main()
