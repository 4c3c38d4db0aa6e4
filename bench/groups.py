"""Many tables of one graph: pgl.fit_groups beside its peers, its time, and its tests' errors.

Each table has its own means, units and filter. Prints Markdown tables. The peers are GGLasso's
group lasso, chosen by EBIC, and nilearn's GroupSparseCovarianceCV; one that is not installed is
left out.

    python bench/groups.py
    python bench/groups.py --sections tests --draws 200
"""

import argparse
import contextlib
import io
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from numpy.random import Generator
from scipy import sparse

import pgl
import wide
from measure import Table, count, figure, timed
from peers import partial_correlations, standardise
from pgl.metrics import f1
from problems import Array

Filter = Callable[[Array], Array]

# The covariance's eigenvalues, from those of the graph scaled to a largest size of 1.
FILTERS: dict[str, Filter] = {
    "diffusion": lambda x: (1 - 0.9 * x) ** -2.0,
    "Markov field": lambda x: 1 / (1 - 0.9 * x),
    "heat": lambda x: np.exp(2 * x),
    "falling": lambda x: 1 / (1 + 0.9 * x),
}
DIFFUSION = FILTERS["diffusion"]
ALPHA = 0.05


def make_graph(n: int, rng: Generator) -> Array:
    upper = np.triu(pgl.datasets.make_graph("sw", n, seed=rng)) * rng.uniform(0.6, 1, (n, n))
    return upper + upper.T


def draw(graph: Array, response: Filter, n_rows: int, rng: Generator) -> Array:
    values, vectors = np.linalg.eigh(graph)
    rows = rng.standard_normal((n_rows, len(graph))) * response(values / abs(values).max()) ** 0.5
    return rows @ vectors.T * rng.uniform(0.5, 2, len(graph)) + rng.standard_normal(len(graph))


def rewired(graph: Array, rng: Generator) -> Array:
    """Without a twentieth of the edges, and with a new one for every four nodes."""
    n = len(graph)
    upper = np.triu(graph) * (rng.random((n, n)) > 0.05)
    ones, others = np.sort(rng.permutation(n)[: n // 4 * 2].reshape(2, -1), axis=0)
    upper[ones, others] = rng.uniform(0.6, 1, len(ones))
    return upper + upper.T


def by_pgl(tables: list[Array]) -> list[Array]:
    return [result.adjacency for result in pgl.fit_groups(tables)]


def by_pgl_apart(tables: list[Array]) -> list[Array]:
    return [pgl.fit(table).adjacency for table in tables]


def by_gglasso(tables: list[Array]) -> list[Array]:
    from gglasso.problem import glasso_problem

    correlations = np.array([np.corrcoef(table.T) for table in tables])
    problem = glasso_problem(correlations, len(tables[0]), reg="GGL", do_scaling=False)
    with contextlib.redirect_stdout(io.StringIO()):
        problem.model_selection(method="eBIC", gamma=0.1)
    return [partial_correlations(own) for own in problem.solution.precision_]


def by_nilearn(tables: list[Array]) -> list[Array]:
    from nilearn.connectome import GroupSparseCovarianceCV

    model = GroupSparseCovarianceCV().fit([standardise(table) for table in tables])
    return [partial_correlations(own) for own in np.moveaxis(model.precisions_, 2, 0)]


def peers(args: argparse.Namespace) -> None:
    rng = np.random.default_rng(args.seed)
    graph, filters = make_graph(args.nodes, rng), list(FILTERS.values())
    own = [rewired(graph, rng) for _ in range(5)]
    problems = {
        "12 tables of 30 rows, four filters": [
            (graph, draw(graph, filters[k % 4], 30, rng)) for k in range(12)
        ],
        "5 tables of 100 rows, own edges": [(one, draw(one, DIFFUSION, 100, rng)) for one in own],
    }
    methods = {"pgl": by_pgl, "pgl.fit on each": by_pgl_apart}
    for name, method in ("GGLasso", by_gglasso), ("nilearn", by_nilearn):
        if find_spec(name.lower()) and not args.no_peers:
            methods[name] = method
    table = Table(
        f"{args.nodes} nodes. F1 is the tables' mean; a peer gets the better of all its partial "
        "correlations and its positive ones.",
        *("problem", "method", "F1", "seconds", "time / pgl's"),
    )
    for title, cases in problems.items():
        truths, tables = zip(*cases, strict=True)
        times = []
        for name, method in methods.items():
            graphs, seconds = timed(partial(method, list(tables)), 0.5)
            times.append(seconds)
            score = max(
                np.mean([f1(truth, kept(own)) for truth, own in zip(truths, graphs, strict=True)])
                for kept in (np.abs, partial(np.maximum, 0))
            )
            table.row(title, name, f"{score:.3f}", figure(seconds), figure(seconds / times[0]))


def sizes(args: argparse.Namespace) -> None:
    table = Table(
        "A diffusion on 2 N edges.", "tables", "rows", "N", "shared F1", "seconds", "for each table"
    )
    for n_tables, n_rows, n in (
        (20, 150, 116),
        (200, 150, 116),
        (10, 100, 20_000),
        (20, 100, 20_000),
    ):
        graph, rows = wide.draw((n, n_tables * n_rows), args.seed)
        fitted, seconds = timed(partial(pgl.fit_groups, np.split(rows, n_tables)))
        score = f1(sparse.csr_array(graph), fitted.shared.to_sparse())
        table.row(n_tables, n_rows, n, f"{score:.3f}", figure(seconds), figure(seconds / n_tables))


def study(
    rng: Generator, *, effect: float = 0, by_sex: float = 0, spread: float = 0, uneven: bool = False
) -> tuple[pgl.GroupResult, Array, Array]:
    """Fit 24 subjects of 20 nodes. Half are patients; 75% of those are men, and 25% of the rest.

    Three edges are weaker in patients by `effect`, and three others in men by `by_sex`. Every
    weight varies among subjects by `spread`. With `uneven`, patients have a third of the rows.
    """
    graph, patient = np.triu(make_graph(20, rng)), np.arange(24) < 12
    male = np.where(patient, np.arange(24) < 9, np.arange(24) < 15)
    changed = rng.permutation(np.flatnonzero(graph))[:6]
    tables = []
    for k in range(24):
        own = graph * np.maximum(1 + spread * rng.standard_normal(graph.shape), 0)
        own.flat[changed[:3]] *= 1 - effect * patient[k]
        own.flat[changed[3:]] *= 1 - by_sex * male[k]
        response = list(FILTERS.values())[rng.integers(3)]
        tables.append(draw(own + own.T, response, 50 if uneven and patient[k] else 150, rng))
    return pgl.fit_groups(tables), patient, male


def tests(args: argparse.Namespace) -> None:
    designs = {
        "one graph": {},
        "one graph; patients have fewer rows": {"uneven": True},
        "subjects vary by 30%": {"spread": 0.3},
        "subjects vary; sex changes three edges": {"spread": 0.3, "by_sex": 0.8},
        "subjects vary; patients have half of three weights": {"spread": 0.3, "effect": 0.5},
        "both, and patients lose 80%": {"spread": 0.3, "by_sex": 0.8, "effect": 0.8},
    }
    table = Table(
        f"The share of {args.draws} studies with a p-value up to {ALPHA}.",
        *("design", "test()", "test(patient)", "test(patient, adjust=male)"),
    )
    for title, design in designs.items():
        rng, found = np.random.default_rng(args.seed), []
        for _ in range(args.draws):
            fitted, patient, male = study(rng, **design)
            questions = (), (patient,), (patient, male)
            found.append([fitted.test(*own, seed=rng).p_value <= ALPHA for own in questions])
        table.row(title, *(f"{share:.1%}" for share in np.mean(found, axis=0)))


SECTIONS = {"peers": peers, "sizes": sizes, "tests": tests}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    add("--nodes", type=count, default=100, help="beside the peers")
    add("--draws", type=count, default=200)
    add("--seed", type=int, default=0)
    add("--no-peers", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.sections:
        SECTIONS[name](args)


if __name__ == "__main__":
    main()
