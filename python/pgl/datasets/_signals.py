"""The covariances of signals on a graph, and draws from them."""

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._common.arrays import Array
from .._common.options import MAX_DEGREE, non_negative, one_of, whole
from .._input.checks import ROUNDING, as_square, is_symmetric, require_finite
from .._input.covariance import outer_product
from ._graphs import Seed

_Signal: TypeAlias = Literal["poly", "ssem", "mrf", "diffusion"]

_POLY_DEGREE = 2
# The pole of "ssem" keeps this distance, over N, from every eigenvalue; less is nearer singular.
_POLE_GAP = 0.2
# The least eigenvalue of the precision of "mrf" is at least this.
_MRF_MARGIN = 0.01
# How much of a signal "diffusion" passes on at each step; 1 would never settle.
_DIFFUSION_RATE = 0.9


def make_covariance(
    adjacency: ArrayLike,
    signal: _Signal = "poly",
    *,
    degree: int | None = None,
    noise: float = 0.0,
    seed: Seed = None,
) -> Array:
    """Make the true covariance of signals that are stationary on a graph S.

    Parameters
    ----------
    adjacency : array-like of shape (n_nodes, n_nodes)
        The graph S: symmetric, with at least one edge.
    signal : {"poly", "ssem", "mrf", "diffusion"}, default "poly"
        The model of the signals:

        - "poly": the covariance is ``h(S)^2``, for a polynomial h with coefficients uniform
          on (0, 1).
        - "ssem": the precision is ``(I - S)^2``. If that is nearly singular, I is scaled by the
          factor closest to 1 for which it is not.
        - "mrf": the precision is ``mu I + nu S``, with nu uniform on (0.9, 1) and mu 0.01 above
          the size of the most negative eigenvalue of S.
        - "diffusion": the precision is ``(I - 0.9 S / r)^2``, where r is the spectral radius.
    degree : int, optional
        The degree of h, for "poly" only. The default is 2.
    noise : float, default 0
        The power of added white noise, as a share of the signal's mean power.
    seed : int or numpy.random.Generator, optional
        Makes the coefficients repeatable.

    Returns
    -------
    ndarray of shape (n_nodes, n_nodes)
    """
    one_of("signal", signal, choices=get_args(_Signal))
    if degree is not None and signal != "poly":
        raise ValueError(f"degree applies only to signal='poly', not to {signal!r}.")
    degree = _POLY_DEGREE if degree is None else whole("degree", degree, least=1, most=MAX_DEGREE)
    noise = non_negative("noise", noise)
    graph = _read_symmetric(adjacency, "adjacency")
    if not graph.any():
        raise ValueError("adjacency has no edges. For independent signals, use numpy.eye.")

    values, vectors = linalg.eigh(graph, overwrite_a=True, driver="evd")
    power = _spectrum(signal, values, degree, np.random.default_rng(seed))
    vectors *= np.sqrt(power + noise * power.mean())
    return outer_product(vectors)


def draw_samples(covariance: ArrayLike, n_samples: int, *, seed: Seed = None) -> Array:
    """Draw independent Gaussian samples with mean zero, for :func:`pgl.fit`.

    Parameters
    ----------
    covariance : array-like of shape (n_nodes, n_nodes)
        The true covariance, which must be positive semidefinite.
    n_samples : int
        The number of rows.
    seed : int or numpy.random.Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of shape (n_samples, n_nodes)
    """
    n_samples = whole("n_samples", n_samples, least=1)
    root = _root(covariance)
    white = np.random.default_rng(seed).standard_normal((n_samples, len(root)))
    return np.asarray(linalg.blas.dgemm(1.0, root, white.T).T)


def draw_covariance(covariance: ArrayLike, n_samples: int, *, seed: Seed = None) -> Array:
    """Draw a sample covariance directly, for :func:`pgl.fit_covariance`.

    It has the Wishart distribution of ``X.T @ X / n_samples`` for X from :func:`draw_samples`. No
    rows are drawn, so the time does not grow beyond that for `n_nodes` samples. With fewer
    samples than nodes, the result is singular. The parameters are those of :func:`draw_samples`.

    Returns
    -------
    ndarray of shape (n_nodes, n_nodes)
    """
    n_samples = whole("n_samples", n_samples, least=1)
    root = _root(covariance)
    rng = np.random.default_rng(seed)
    # Bartlett's decomposition: the triangular factor in the QR decomposition of white samples.
    rank = min(n_samples, len(root))
    triangle = np.triu(rng.standard_normal((rank, len(root))), 1)
    np.fill_diagonal(triangle, np.sqrt(rng.chisquare(float(n_samples) - np.arange(rank))))
    return outer_product(linalg.blas.dgemm(1.0, root, triangle.T), 1 / n_samples)


def _spectrum(signal: _Signal, values: Array, degree: int, rng: np.random.Generator) -> Array:
    """Map the graph's eigenvalues, in rising order, to the covariance's."""
    if signal == "poly":
        return np.asarray(np.polyval(rng.random(degree + 1), values)) ** 2
    if signal == "ssem":
        return (_pole_near_one(values) - values) ** -2.0
    if signal == "mrf":
        return np.reciprocal(_MRF_MARGIN + abs(float(values[0])) + rng.uniform(0.9, 1) * values)
    return (1 - _DIFFUSION_RATE * values / float(np.abs(values).max())) ** -2.0


def _pole_near_one(values: Array) -> float:
    gap = _POLE_GAP / len(values)
    # The spans between eigenvalues, less the gap at each end; some are empty.
    lows, highs = np.append(-np.inf, values + gap), np.append(values - gap, np.inf)
    poles = np.clip(1.0, lows, highs)[lows <= highs]
    return float(poles[np.abs(poles - 1).argmin()])


def _read_symmetric(matrix: ArrayLike, name: str) -> Array:
    table = as_square(matrix, name)
    square = table.to_square()
    require_finite(square, table.nodes, name)
    if not is_symmetric(square):
        raise ValueError(f"{name} is not symmetric. Pass ({name} + {name}.T) / 2.")
    return square


def _root(covariance: ArrayLike) -> Array:
    """Factor a covariance as ``root @ root.T``."""
    matrix = _read_symmetric(covariance, "covariance")
    try:
        return np.asarray(linalg.cholesky(matrix, lower=True))
    except linalg.LinAlgError:
        values, vectors = linalg.eigh(matrix)
    if values[0] < -ROUNDING * values[-1]:
        raise ValueError(
            f"covariance is not positive semidefinite: it has the eigenvalue {values[0]:.2g}. "
            "To get a covariance from a graph, call make_covariance."
        )
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))
