"""The keyword options of a fit: their types, their checks and the solver that each belongs to."""

import difflib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, cast, get_args

import numpy as np

from .progress import ProgressOption
from .scalars import flag, non_negative, one_of, positive, rate, seconds, whole

Solver: TypeAlias = Literal["scoring", "admm"]
Side: TypeAlias = Literal["covariance", "precision", "log"]
Shift: TypeAlias = Literal["adjacency", "laplacian"]

MAX_DEGREE = 10
# The core counts in 32-bit integers.
_MAX_COUNT = 2**31 - 1


class Options(TypedDict, total=False):
    """Keyword options of `fit` and `fit_covariance`; see `fit`. None means "not given"."""

    start: Any  # A Result, array, data frame or sparse matrix; none of those libraries is imported.
    time_limit: float | None
    progress: ProgressOption | None
    degree: int | None
    side: Side | None
    edge_price: float | None
    n_edges: int | None
    fdr: float | None
    node_scales: bool | None
    signed: bool | None
    shift: Shift | None
    n_factors: int | None
    forbidden: Any  # Pairs of nodes, or a mask in any of the forms of `start`.
    required: Any
    client: Any  # Dask's.
    rho: float | None
    eta: float | None
    delta: float | None
    beta: float | None
    ridge: float | None
    reweight: bool | None
    tol: float | None
    max_iter: int | None
    max_inner_iter: int | None


def _progress(name: str, value: object) -> object:
    if not (callable(value) or isinstance(value, bool | np.bool_)):
        raise TypeError(f"{name} must be True, False or a function of one argument, not {value!r}.")
    return value


def _client(name: str, value: object) -> object:
    if not all(hasattr(value, method) for method in ("submit", "scatter", "nthreads")):
        raise TypeError(f"{name} must be a dask.distributed.Client, not {value!r}.")
    return value


def _checked_later(_: str, value: object) -> object:
    """Pass on what can only be checked against the data's nodes."""
    return value


class _Rule(NamedTuple):
    check: Callable[[str, object], object]
    solver: Solver | None = None  # None: both solvers take it.


_RULES = {
    "start": _Rule(_checked_later),
    "time_limit": _Rule(seconds),
    "progress": _Rule(_progress),
    "degree": _Rule(partial(whole, least=1, most=MAX_DEGREE), "scoring"),
    "side": _Rule(partial(one_of, choices=get_args(Side)), "scoring"),
    "edge_price": _Rule(positive, "scoring"),
    "n_edges": _Rule(partial(whole, least=0), "scoring"),
    "fdr": _Rule(rate, "scoring"),
    "node_scales": _Rule(flag, "scoring"),
    "signed": _Rule(flag, "scoring"),
    "shift": _Rule(partial(one_of, choices=get_args(Shift)), "scoring"),
    "n_factors": _Rule(partial(whole, least=0), "scoring"),
    "forbidden": _Rule(_checked_later, "scoring"),
    "required": _Rule(_checked_later, "scoring"),
    "client": _Rule(_client, "scoring"),
    "rho": _Rule(non_negative, "admm"),
    "eta": _Rule(non_negative, "admm"),
    "delta": _Rule(non_negative, "admm"),
    "beta": _Rule(positive, "admm"),
    "ridge": _Rule(non_negative, "admm"),
    "reweight": _Rule(flag, "admm"),
    "tol": _Rule(positive, "admm"),
    "max_iter": _Rule(partial(whole, least=1, most=_MAX_COUNT), "admm"),
    "max_inner_iter": _Rule(partial(whole, least=1, most=_MAX_COUNT), "admm"),
}

# What the entry points that take rows have besides; see _input/row_options.py.
ROW_OPTIONS = (
    "assume_centered",
    "missing",
    "heavy_tails",
    "ranks",
    "sample_weight",
    "confounds",
    "prewhiten",
    "compositional",
)

# Names that people bring from scikit-learn or from the other entry point.
_HINTS = {
    "alpha": "Sparsity is chosen for you; to set it, use fdr, n_edges or edge_price (ADMM: rho).",
    "verbose": "Did you mean 'progress'?",
    "n_samples": "fit counts the rows itself; for a covariance matrix, call fit_covariance.",
    "assume_centred": "Did you mean 'assume_centered'?",
}


def _unknown(name: str) -> TypeError:
    if name in ROW_OPTIONS:
        return TypeError(
            f"{name} applies to rows of data, and a covariance has none. Pass the rows to pgl.fit."
        )
    close = difflib.get_close_matches(name, [*_RULES, "solver", *ROW_OPTIONS], n=1)
    guess = f"Did you mean {close[0]!r}?" if close else f"The options are {', '.join(_RULES)}."
    return TypeError(f"Unknown option {name!r}. {_HINTS.get(name, guess)}")


def check_options(options: Mapping[str, object]) -> Options:
    """Return the options that were given, each checked and as a plain Python value."""
    checked = {}
    for name, value in options.items():
        if name not in _RULES:
            raise _unknown(name)
        if value is not None:
            checked[name] = _RULES[name].check(name, value)
    _refuse_conflicts(checked)
    return cast(Options, checked)


def _refuse_conflicts(options: Mapping[str, object]) -> None:
    """Sparsity is set in one way: by a penalty, a count or a rate."""
    given = [name for name in ("fdr", "edge_price", "n_edges") if name in options]
    if len(given) > 1:
        raise ValueError(f"{given[0]} and {given[1]} both set the sparsity. Give only one of them.")


def choose_solver(solver: object, options: Options) -> Solver:
    """Resolve "auto", and refuse options that the chosen solver does not have."""
    one_of("solver", solver, choices=("auto", *get_args(Solver)))
    admm = ", ".join(name for name in options if _RULES[name].solver == "admm")
    scoring = ", ".join(name for name in options if _RULES[name].solver == "scoring")
    if admm and scoring:
        raise ValueError(
            f"Only solver='admm' takes {admm}, and only solver='scoring' takes {scoring}. "
            "Give the options of one solver."
        )
    if (solver == "scoring" and admm) or (solver == "admm" and scoring):
        owner = "admm" if admm else "scoring"
        raise ValueError(
            f"solver={solver!r} does not take {admm or scoring}: only solver={owner!r} does. "
            "Leave that out, or change the solver."
        )
    return "admm" if admm or solver == "admm" else "scoring"


def check_against_size(options: Options, n_nodes: int) -> None:
    """Refuse options that no model of this size can meet."""
    if (n_factors := options.get("n_factors") or 0) >= n_nodes:
        raise ValueError(
            f"n_factors is {n_factors}, but {n_nodes} nodes allow at most {n_nodes - 1}."
        )
