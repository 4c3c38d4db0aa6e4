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
from typing import NamedTuple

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
DIFFUSION, MARKOV, HEAT, FALLING = FILTERS.values()
ALPHA = 0.05


def make_graph(n: int, rng: Generator, kind: str = "sw") -> Array:
    upper = np.triu(pgl.datasets.make_graph(kind, n, seed=rng)) * rng.uniform(0.6, 1, (n, n))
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


class Study(NamedTuple):
    """24 subjects of 20 nodes. A pair is for the patients and for the others.

    Three edges are weaker in patients by `effect`, and three others in men by `by_sex`. Every
    weight varies among subjects by `spread`. Without `filters`, three kinds take turns.
    """

    filters: tuple[Filter, Filter] | None = None
    rows: tuple[int, int] = (150, 150)
    patients: int = 12
    kind: str = "sw"
    spread: float = 0
    effect: float = 0
    by_sex: float = 0

    def fit(self, rng: Generator) -> tuple[pgl.GroupResult, Array, Array]:
        """Return the fit, the patients, and the men: 75% of the patients, and 25% of the rest."""
        graph, patient = np.triu(make_graph(20, rng, self.kind)), np.arange(24) < self.patients
        male = (np.arange(24) % 4 == 0) != patient
        changed = rng.permutation(np.flatnonzero(graph))[:6]
        tables = []
        for k, side in enumerate(1 - patient):
            own = graph * np.maximum(1 + self.spread * rng.standard_normal(graph.shape), 0)
            own.flat[changed[:3]] *= 1 - self.effect * patient[k]
            own.flat[changed[3:]] *= 1 - self.by_sex * male[k]
            response = self.filters[side] if self.filters else (DIFFUSION, MARKOV, HEAT)[k % 3]
            tables.append(draw(own + own.T, response, self.rows[side], rng))
        return pgl.fit_groups(tables), patient, male


def tests(args: argparse.Namespace) -> None:
    weak, steep = (lambda x: (1 - 0.3 * x) ** -2.0), (lambda x: np.exp(4 * x))
    studies = {
        "one graph": Study(),
        "patients have a tenth of the rows": Study(rows=(50, 500)),
        "weak and strong diffusion": Study((weak, DIFFUSION), (300, 300)),
        "hubs; 6 falling and 18 diffusions": Study((FALLING, DIFFUSION), patients=6, kind="ba"),
        "hubs; heat and diffusion": Study((HEAT, DIFFUSION), (1000, 1000), kind="ba"),
        "steep heat and Markov field": Study((steep, MARKOV), (500, 500)),
        "subjects vary": Study(spread=0.3),
        "subjects vary; 8 Markov fields": Study((MARKOV, DIFFUSION), patients=8, spread=0.3),
        "subjects vary; sex changes three edges": Study(spread=0.3, by_sex=0.8),
        "three edges halved; subjects vary": Study(spread=0.3, effect=0.5),
        "three edges halved; a tenth of the rows": Study(rows=(50, 500), effect=0.5),
        "three edges halved; weak and strong": Study((weak, DIFFUSION), (300, 300), effect=0.5),
        "three edges halved; hubs; 4 patients": Study(patients=4, kind="ba", effect=0.5),
    }
    table = Table(
        f"The share of {args.draws} studies with a p-value up to {ALPHA}. Patients are older.",
        *("design", "test()", "test(patient)", "test(patient, adjust=male)", "test(age)"),
    )
    for title, study in studies.items():
        rng, found = np.random.default_rng(args.seed), []
        for _ in range(args.draws):
            fitted, patient, male = study.fit(rng)
            questions = (), (patient,), (patient, male), (rng.normal(40 + 20 * patient, 10),)
            found.append([fitted.test(*own, seed=rng).p_value <= ALPHA for own in questions])
        table.row(title, *(f"{share:.1%}" for share in np.mean(found, axis=0)))


def goodness(args: argparse.Namespace) -> None:
    draws, lengths = max(args.draws // 10, 2), (30, 200, 3000)
    table = Table(
        f"The z-score of the test of fit: its mean and standard deviation in {draws} studies.",
        *("the weights vary by", *(f"{n_rows} rows" for n_rows in lengths)),
    )
    for spread in 0, 0.4:
        rng, cells = np.random.default_rng(args.seed), []
        for n_rows in lengths:
            study = Study((DIFFUSION, MARKOV), (n_rows, n_rows), spread=spread)
            scores = [study.fit(rng)[0].shared.goodness.z_score for _ in range(draws)]
            cells.append(f"{np.mean(scores):.1f} ± {np.std(scores, ddof=1):.1f}")
        table.row(f"{spread:.0%}", *cells)


SECTIONS = {"peers": peers, "sizes": sizes, "tests": tests, "goodness": goodness}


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
