"""Simulate `pgl.analysis.compare`: its level, its power, its warnings and its time on 400 nodes.

python bench/compare.py --draws 200
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter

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


def with_gaps(rows: np.ndarray, share: float, rng: Any) -> np.ndarray:
    return np.where(rng.random(rows.shape) < share, np.nan, rows)


def field(graph: np.ndarray, n_rows: int, rng: Any, strength: float = 0.2) -> np.ndarray:
    """Rows of a Markov field with the precision I - strength * graph."""
    return draw_samples(np.linalg.inv(np.eye(len(graph)) - strength * graph), n_rows, seed=rng)


def ring(size: int) -> np.ndarray:
    return np.roll(np.eye(size), 1, axis=1) + np.roll(np.eye(size), -1, axis=1)


def shares(p_values: list[float]) -> list[str]:
    return [f"{np.mean(np.array(p_values) <= alpha):.3f}" for alpha in (0.05, 0.2)]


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
    a, b = with_gaps(first, 0.05, rng), with_gaps(0.8 * first + 0.6 * draw(100), 0.05, rng)
    yield "paired rows, 5% of the values missing", a, b, {"paired": True, "missing": "use"}
    a, b = with_gaps(draw(100), 0.2, rng), draw(300)
    yield "100 rows with 20% missing, and 300 whole", a, b, {"missing": "use"}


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
        table.row(name, *shares(own))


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


def wide(draws: int) -> None:
    table = Table(f"Equal graphs, few rows, {draws} draws", "Rows", "Nodes", "p ≤ 0.05", "p ≤ 0.2")
    for sizes, n_nodes in (((24, 24), 100), ((12, 60), 100), ((48, 48), 200)):
        p_values = []
        for seed in range(draws):
            rng = np.random.default_rng(seed)
            a, b = (field(ring(n_nodes), size, rng, 0.45) for size in sizes)
            p_values.append(compare(a, b, 39, seed=seed).p_value)
        table.row(" and ".join(map(str, sizes)), n_nodes, *shares(p_values))


def traits(rng: Any) -> Iterator[tuple[Any, ...]]:
    """Yield a name, the rows of a subject, the confounds, and how far they move each graph."""
    men = np.concatenate([np.arange(24) < 19, np.arange(24) < 5])
    sex = {"sex": np.where(men, "M", "F")}
    yield "sex, 19 and 5 men of 24", 60, sex, men
    age = np.concatenate([rng.uniform(20, 60, 24), rng.uniform(35, 80, 24)])
    yield "age, 20 to 60 and 35 to 80", 60, {"age": age}, (age - 20) / 60
    yield "the same, with a curved effect", 60, {"age": age}, ((age - 20) / 60) ** 3
    site = np.concatenate([rng.choice(3, 24, p=p) for p in ([0.6, 0.3, 0.1], [0.1, 0.3, 0.6])])
    three = sex | {"age": age, "site": site.astype(str)}
    yield "sex, age and site", 60, three, (men + (80 - age) / 60 + (site == 0)) / 3
    score = np.concatenate([rng.beta(2, 4, 400), rng.beta(4, 2, 400)])
    yield "a score, 400 subjects of one row each", 1, {"score": score}, score


def covariates(draws: int) -> None:
    outcomes: dict[str, list[list[float]]] = {}
    for seed in range(draws):
        rng, graph = np.random.default_rng(seed), ring(12)
        shift = moved(graph, rng) - graph
        for name, n_rows, confounds, amounts in traits(rng):
            half = len(amounts) // 2
            whose = np.arange(2 * half).repeat(n_rows).reshape(2, -1)
            options: dict[str, Any] = {"subject": tuple(whose)} if n_rows > 1 else {}
            given = tuple({key: own[side] for key, own in confounds.items()} for side in whose)
            graphs = [graph + amount * shift for amount in amounts]
            a, b, changed = (
                np.vstack([field(own + effect, n_rows, rng) for own in part])
                for part, effect in (
                    (graphs[:half], 0),
                    (graphs[half:], 0),
                    (graphs[half:], moved(graph, rng) - graph),
                )
            )
            trials = ((b, None), (b, given), (changed, given))
            outcomes.setdefault(name, []).append(
                [
                    compare(a, other, 99, seed=seed, confounds=own, **options).p_value
                    for other, own in trials
                ]
            )
    caption = f"A covariate changes the graph: the share of p ≤ 0.05, {draws} draws"
    table = Table(caption, "Covariates", "Not adjusted", "Adjusted", "And three edges moved")
    for name, own in outcomes.items():
        table.row(name, *(f"{share:.3f}" for share in np.mean(np.array(own) <= 0.05, axis=0)))


def stacks(rng: Any) -> Iterator[tuple[Any, ...]]:
    """Yield a name, the rows of a subject, a way to draw them, and options."""
    graph = ring(10)

    def series() -> np.ndarray:
        return lfilter([1], [1, -0.4], field(graph, 40, rng), axis=0) + 2 * rng.normal(size=10)

    yield "series with their own means", 40, series, {"prewhiten": True}
    yield "small means of their own", 40, lambda: field(graph, 40, rng) + rng.normal(0, 0.4, 10), {}
    yield "graphs of their own", 100, lambda: field(moved(graph, rng), 100, rng, 0.3), {}
    yield "three visits", 3, lambda: field(graph, 3, rng) + field(graph, 1, rng), {}
    yield "all alike", 40, lambda: field(graph, 40, rng), {}
    tails = rng.standard_t
    yield "all alike, heavy tails", 40, lambda: field(graph, 40, rng) * tails(3, (40, 1)), {}


def stacked(draws: int) -> None:
    outcomes: dict[str, list[tuple[bool, ...]]] = {}
    for seed in range(draws):
        for name, n_rows, draw, options in stacks(np.random.default_rng(seed)):
            count = max(15, 300 // n_rows)
            a, b = (np.vstack([draw() for _ in range(count)]) for _ in "ab")
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                alarm = compare(a, b, 99, seed=seed, **options).p_value <= 0.05
            warned = any("subject=" in str(warning.message) for warning in caught)
            whose = tuple(np.arange(2 * count).repeat(n_rows).reshape(2, -1))
            cured = compare(a, b, 99, seed=seed, subject=whose, **options).p_value
            outcomes.setdefault(name, []).append((alarm, warned, alarm > warned, cured <= 0.05))
    columns = ("Subjects", "p ≤ 0.05", "Warned", "p ≤ 0.05 unwarned", "p ≤ 0.05 with subject=")
    table = Table(f"Equal groups of stacked subjects, {draws} draws", *columns)
    for name, own in outcomes.items():
        table.row(name, *(f"{share:.3f}" for share in np.mean(own, axis=0)))


def strength(draws: int) -> None:
    columns = ("Strengths", "Rejected", "Said to be the strength only", "A pair named")
    table = Table(f"One graph at two strengths, 15 nodes, 1000 rows each, {draws} draws", *columns)
    for pair in ((0.9, 0.7), (0.9, 0.45), (0.5, 0.25)):
        outcomes = []
        for seed in range(draws):
            rng, graph = np.random.default_rng(seed), make_graph("ba", 15, seed=seed)
            a, b = (field(graph / np.linalg.eigvalsh(graph)[-1], 1000, rng, own) for own in pair)
            found = compare(a, b, PERMUTATIONS, seed=seed)
            outcomes.append((found.p_value <= 0.05, "Only" in found.summary(), any(found.edges())))
        table.row(
            " and ".join(map(str, pair)), *(f"{own:.2f}" for own in np.mean(outcomes, axis=0))
        )


def speed(_: int) -> None:
    rng, graph = np.random.default_rng(0), make_graph("ba", 400, seed=0)
    a, b = (rows_on(graph, "diffusion", 1000, 0, rng) for _ in "ab")
    _, one_fit = timed(lambda: pgl.fit(a))
    table = Table("400 nodes, 1000 rows each, 1000 permutations", "n_jobs", "Seconds", "In fits")
    for n_jobs in (1, 2):
        _, seconds = timed(lambda n_jobs=n_jobs: compare(a, b, seed=0, n_jobs=n_jobs))
        table.row(n_jobs, figure(seconds), figure(seconds / one_fit))


def main() -> None:
    sections = {
        section.__name__: section
        for section in (level, power, wide, covariates, stacked, strength, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--draws", type=count, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.sections:
        sections[name](arguments.draws)


if __name__ == "__main__":
    main()
