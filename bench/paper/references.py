"""Two plain implementations of Algorithm 3, for size.py to time the compiled one against.

Both return the graph, and whether their stopping test held.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.linalg import eigh, eigvalsh, inv, norm

from pgl import _core
from problems import Array

# The compiled solver's defaults, which cpp/admm/ explains.
TOL = 0.05
MAX_ROUNDS = 500
GRAPH_STEPS = 50
PRECISION_STEPS = 10
CHECK_INTERVAL = 10
IMBALANCE = 5
BETA_RANGE = 1e8
PATIENCE_GROWTH = 1.2
FIRST_SHARE = 0.125
SHARE_GROWTH = 1.5
GRAPH_BETA, PRECISION_BETA = 10, 0.2
LEAST_FORCE = 1e-6
# Those of its start, which cpp/admm/start.cpp explains.
REWEIGHTINGS, STEPS_PER_WEIGHTING = 30, 10
START_STEP = 0.1
COMMUTATOR_WEIGHT = 0.5
HALF_WEIGHT_SHARE = 0.1
LEAST_PEAK = 1e-6
RELAXATION = 1.6
# Looser than the compiled projection, which favours the reference.
DYKSTRA_TOL = 1e-6
DYKSTRA_STEPS = 500
# Each round by CVXPY solves both subproblems exactly, so the objective soon stops falling.
CVXPY_ROUNDS = 10
CVXPY_TOL = 1e-4
# The accuracy of Θ, whose commutator the next subproblem for S has to keep within δ.
SCS_TOL = 1e-6


@dataclass(frozen=True)
class Task:
    """The covariance has its ridge added, and a median eigenvalue of 1. The start is feasible."""

    covariance: Array
    n_samples: int
    start: Array
    rho: float
    eta: float
    delta: float


def default_task(covariance: Array, n_samples: int) -> Task:
    """The compiled solver's own start and settings, from a run of no rounds."""
    settings = _core.admm.Settings()
    settings.max_iter = 0
    first = _core.admm.solve(covariance, n_samples, settings, None, None, _core.Monitor())
    ridged = covariance + first.ridge * np.eye(len(covariance))
    unit = eigvalsh(ridged)[len(ridged) // 2]
    return Task(
        ridged / unit, n_samples, np.array(first.graph), first.rho, first.eta, first.delta * unit
    )


def commutator(a: Array, b: Array) -> Array:
    return a @ b - b @ a


def project_rows(point: Array) -> Array:
    """Proposition 1, on all rows at once."""
    n = len(point)
    off_diagonal = ~np.eye(n, dtype=bool)
    ordered = -np.sort(-point[off_diagonal].reshape(n, n - 1), axis=1)
    shifts = ((1 - ordered.cumsum(axis=1)) / np.arange(1, n)).min(axis=1)
    return np.maximum(point + np.maximum(shifts, 0)[:, None], 0) * off_diagonal


def dykstra(point: Array) -> Array:
    symmetric, correction = (point + point.T) / 2, np.zeros_like(point)
    for _ in range(DYKSTRA_STEPS):
        by_rows = project_rows(symmetric + correction)
        correction += symmetric - by_rows
        moved = np.abs(by_rows - symmetric).max()
        symmetric = (by_rows + by_rows.T) / 2
        if moved <= DYKSTRA_TOL:
            break
    return symmetric


def whitened_gsr(covariance: Array, n_samples: int) -> Array:
    """The default start."""
    n = len(covariance)
    values, vectors = eigh(covariance)
    ratios = values[:, None] / values
    factors = 1 / (1 + START_STEP * COMMUTATOR_WEIGHT * n_samples / n * (ratios + 1 / ratios - 2))
    graph, dual = (1 - np.eye(n)) / (n - 1), np.zeros((n, n))
    guess = np.maximum(vectors * np.sqrt(values) @ vectors.T, 0) * (1 - np.eye(n))
    for _ in range(REWEIGHTINGS):
        peaks = np.sqrt(np.maximum(guess.max(axis=0), LEAST_PEAK))
        thresholds = START_STEP / (1 + guess / np.outer(peaks, peaks) / HALF_WEIGHT_SHARE)
        for _ in range(STEPS_PER_WEIGHTING):
            commuting = vectors @ (vectors.T @ (graph - dual) @ vectors * factors) @ vectors.T
            dual += RELAXATION * commuting + (1 - RELAXATION) * graph
            guess = graph = dykstra(dual - thresholds)
            dual -= graph
    return graph


class InnerLoop:
    """Algorithm 1 or 2. `step(x, gradient, curvature)` minimises the majoriser.

    As in the paper, p is the commutator's copy and z its multiplier. x is the block that moves, and
    f the fixed one, whose eigenvalues lie within `spread` of each other.
    """

    def __init__(
        self,
        x: Array,
        step: Callable[[Array, Array, float], Array],
        *,
        delta: float,
        beta: float,
        least_force: float,
    ) -> None:
        self.x, self.step, self.beta, self.least_force = x, step, beta, least_force
        self.radius, self.first_beta = delta / (1 + TOL), beta
        self.p = self.z = self.slope = np.zeros_like(x)
        self.share, self.patience, self.requests, self.last_factor = FIRST_SHARE, 1.0, 0, 0.0

    def run(self, f: Array, spread: float, steps: int) -> None:
        for done in range(1, steps + 1):
            x, p, z, beta = self.x, self.p, self.z, self.beta
            gradient = f @ f @ x + x @ f @ f - 2 * f @ x @ f + p @ f - f @ p
            gradient = beta * gradient + f @ z - z @ f
            while True:
                curvature = beta * self.share * spread**2
                self.x = self.step(x, gradient, curvature)
                response, bound = norm(commutator(f, self.x - x)), spread * norm(self.x - x)
                if self.share >= 1 or response**2 <= self.share * bound**2:
                    break
                self.share = min(1, SHARE_GROWTH * (response / bound) ** 2)
            k = commutator(f, self.x)
            self.p = (k + z / beta) * min(1, self.radius / norm(k + z / beta))
            self.z = z + beta * (k - self.p)
            if done % CHECK_INTERVAL == 0:
                self.slope = -gradient - curvature * (self.x - x)
                primal, dual = self.residuals(f)
                if max(primal, dual) <= TOL:
                    return
                if max(primal, dual) > IMBALANCE * min(primal, dual):
                    self.change_beta(2 if primal > dual else 0.5)

    def change_beta(self, factor: float) -> None:
        self.requests += 1
        in_range = 1 / BETA_RANGE <= self.beta * factor / self.first_beta <= BETA_RANGE
        if self.requests >= self.patience and in_range:
            self.patience *= PATIENCE_GROWTH if factor * self.last_factor == 1 else 1
            self.beta, self.last_factor, self.requests = self.beta * factor, factor, 0

    def residuals(self, f: Array) -> tuple[float, float]:
        force = commutator(f, self.z)
        primal = norm(commutator(f, self.x) - self.p) / self.radius
        return primal, norm(self.slope + force) / max(norm(force), self.least_force)


def by_numpy(task: Task) -> tuple[Array, bool]:
    """The paper's formulas as printed, with the compiled solver's rules for steps and stopping."""

    def graph_step(s: Array, gradient: Array, curvature: float) -> Array:
        return dykstra(s - (task.rho + task.eta * s + gradient) / (curvature + task.eta))

    def precision_step(theta: Array, gradient: Array, curvature: float) -> Array:
        values, vectors = eigh(theta - (gradient + task.covariance) / curvature)
        return vectors * (values + np.sqrt(values**2 + 4 / curvature)) / 2 @ vectors.T

    start = whitened_gsr(task.covariance, task.n_samples)
    theta, delta = inv(task.covariance), task.delta
    force = norm(task.rho + task.eta * start)
    excess = max(1, norm(commutator(theta, start)) / delta)
    graph_beta = GRAPH_BETA * force / (norm(theta, 2) * delta)
    precision_beta = PRECISION_BETA * excess / (2 * start.sum(axis=0).max()) ** 2
    graph = InnerLoop(start, graph_step, delta=delta, beta=graph_beta, least_force=force)
    precision = InnerLoop(
        theta,
        precision_step,
        delta=delta,
        beta=precision_beta,
        least_force=LEAST_FORCE * norm(task.covariance),
    )
    for _ in range(MAX_ROUNDS):
        graph.run(precision.x, np.ptp(eigvalsh(precision.x)), GRAPH_STEPS)
        precision.run(graph.x, 2 * graph.x.sum(axis=0).max(), PRECISION_STEPS)
        if max(*graph.residuals(precision.x), *precision.residuals(graph.x)) <= TOL:
            return graph.x, True
    return graph.x, False


def by_cvxpy(task: Task) -> tuple[Array, bool]:
    """Exact alternation. Θ goes first, since the first S subproblem is otherwise infeasible."""
    graph, objective = task.start, np.inf
    theta = cp.Variable(graph.shape, symmetric=True)
    s = cp.Variable(graph.shape, symmetric=True)
    likelihood = cp.Minimize(cp.trace(task.covariance @ theta) - cp.log_det(theta))
    penalty = cp.Minimize(task.rho * cp.sum(s) + task.eta / 2 * cp.sum_squares(s))
    feasible = [s >= 0, cp.diag(s) == 0, cp.sum(s, axis=1) >= 1]
    for _ in range(CVXPY_ROUNDS):
        near = cp.norm(commutator(graph, theta), "fro") <= task.delta
        value = cp.Problem(likelihood, [near]).solve(solver=cp.SCS, eps=SCS_TOL)
        near = cp.norm(commutator(theta.value, s), "fro") <= task.delta
        value += cp.Problem(penalty, [*feasible, near]).solve(solver=cp.CLARABEL)
        if s.value is None:
            break
        graph = np.maximum(s.value, 0)
        if objective - value < CVXPY_TOL:
            return graph, True
        objective = value
    return graph, False
