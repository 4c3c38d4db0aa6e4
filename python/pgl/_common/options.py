"""Checks of single arguments, and the keyword options of a fit with the solver that owns each.

A check takes the name to blame, and returns a plain Python value.
"""

import difflib
import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

Solver: TypeAlias = Literal["scoring", "admm"]
Side: TypeAlias = Literal["covariance", "precision", "log"]
Missing: TypeAlias = Literal["raise", "use"]
Shift: TypeAlias = Literal["adjacency", "laplacian"]
Options: TypeAlias = dict[str, Any]  # Those that were given, by their names in `OPTIONS`.

MAX_DEGREE = 10
# The core counts in 32-bit integers.
_MAX_COUNT = 2**31 - 1


def _real(name: str, value: object, is_valid: Callable[[float], bool], wanted: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not is_valid(float(value)):
        raise ValueError(f"{name} must be {wanted}, not {value}.")
    return float(value)


def non_negative(name: str, value: object) -> float:
    """Check a finite number that is at least zero."""
    return _real(name, value, lambda number: 0 <= number < math.inf, "finite and at least 0")


def positive(name: str, value: object) -> float:
    """Check a finite number above zero."""
    return _real(name, value, lambda number: 0 < number < math.inf, "finite and above 0")


def rate(name: str, value: object) -> float:
    """Check a number between zero and one."""
    return _real(name, value, lambda number: 0 < number < 1, "above 0 and below 1")


def seconds(name: str, value: object) -> float:
    """Check a time above zero, which may be infinite."""
    return _real(name, value, lambda number: number > 0, "a number of seconds above 0")


def whole(name: str, value: object, *, least: int, most: float = math.inf) -> int:
    """Check a whole number in a range. A float such as 1e6 will do."""
    bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
    wanted = f"a whole number, {bounds}"
    return int(_real(name, value, lambda own: own.is_integer() and least <= own <= most, wanted))


def one_of(name: str, value: object, *, choices: tuple[str, ...]) -> str:
    """Check a word from a fixed list."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def flag(name: str, value: object) -> bool:
    """Check a true or false value."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _progress(name: str, value: object) -> object:
    if not (callable(value) or isinstance(value, bool | np.bool_)):
        raise TypeError(f"{name} must be True, False or a function of one argument, not {value!r}.")
    return value


def _client(name: str, value: object) -> object:
    if not all(hasattr(value, method) for method in ("submit", "scatter", "nthreads")):
        raise TypeError(f"{name} must be a dask.distributed.Client, not {value!r}.")
    return value


def _tails(name: str, value: object) -> bool | float:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if (dof := positive(f"{name}, unless True or False,", value)) < 1:
        raise ValueError(
            f"{name} gives the degrees of freedom, which must be at least 1, not {dof}. "
            "To estimate them, pass True."
        )
    return dof


class Option(NamedTuple):
    """`owner` is the solver that takes the option, "rows" if it acts on rows, and else None.

    An option without a `check` can only be checked against the data. One with `help` has a flag,
    and `kind` is then the type of its value, or the choices.
    """

    check: Callable[[str, object], object] = lambda _, value: value
    owner: Solver | Literal["rows"] | None = None
    kind: type | tuple[str, ...] = bool
    help: str = ""


def _choice(choices: Any, owner: Solver | Literal["rows"], help: str = "") -> Option:
    return Option(partial(one_of, choices=get_args(choices)), owner, get_args(choices), help)


_count = partial(whole, least=0)
_degree = partial(whole, least=1, most=MAX_DEGREE)
_steps = partial(whole, least=1, most=_MAX_COUNT)

# The functions, the estimator's parameters and the commands' flags all follow from this table.
OPTIONS = {
    "assume_centered": Option(flag, "rows", bool, "take the mean to be zero"),
    "missing": _choice(Missing, "rows"),
    "heavy_tails": Option(_tails, "rows", bool, "let outlying rows count for less"),
    "ranks": Option(flag, "rows", bool, "fit the normal scores of each column's ranks"),
    "sample_weight": Option(owner="rows"),
    "confounds": Option(owner="rows"),
    "prewhiten": Option(flag, "rows", bool, "remove a time series' autocorrelation"),
    "compositional": Option(flag, "rows", bool, "the rows are counts or shares of a whole"),
    "start": Option(),
    "time_limit": Option(seconds, None, float, "stop the solver after this many seconds"),
    "progress": Option(_progress),
    "degree": Option(_degree, "scoring", int, "the degree of the polynomial"),
    "side": _choice(Side, "scoring", "which matrix is a polynomial of the graph"),
    "edge_price": Option(positive, "scoring", float, "the penalty for each edge, in deviance"),
    "n_edges": Option(_count, "scoring", int, "the number of edges wanted"),
    "fdr": Option(rate, "scoring", float, "the false discovery rate of the edges"),
    "node_scales": Option(flag, "scoring", bool, "give each node a scale of its own"),
    "signed": Option(flag, "scoring", bool, "allow negative edge weights"),
    "shift": _choice(Shift, "scoring", "the matrix that the polynomial acts on"),
    "n_factors": Option(_count, "scoring", int, "the number of common factors"),
    "forbidden": Option(owner="scoring"),
    "required": Option(owner="scoring"),
    "client": Option(_client, "scoring"),
    "rho": Option(non_negative, "admm"),
    "eta": Option(non_negative, "admm"),
    "delta": Option(non_negative, "admm"),
    "beta": Option(positive, "admm"),
    "ridge": Option(non_negative, "admm"),
    "reweight": Option(flag, "admm", bool, "run admm with a reweighted penalty"),
    "tol": Option(positive, "admm"),
    "max_iter": Option(_steps, "admm"),
    "max_inner_iter": Option(_steps, "admm"),
}
ROW_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.owner == "rows")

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
    close = difflib.get_close_matches(name, [*OPTIONS, "solver"], n=1)
    guess = f"Did you mean {close[0]!r}?" if close else f"The options are {', '.join(OPTIONS)}."
    return TypeError(f"Unknown option {name!r}. {_HINTS.get(name, guess)}")


def check_options(options: Mapping[str, object]) -> Options:
    """Return the options that were given, each checked and as a plain Python value."""
    checked = {}
    for name, value in options.items():
        if name not in OPTIONS or name in ROW_OPTIONS:
            raise _unknown(name)
        if value is not None:
            checked[name] = OPTIONS[name].check(name, value)
    if len(given := [name for name in ("fdr", "edge_price", "n_edges") if name in checked]) > 1:
        raise ValueError(f"{given[0]} and {given[1]} both set the sparsity. Give only one of them.")
    return checked


def choose_solver(solver: object, options: Options) -> Solver:
    """Resolve "auto", and refuse options that the chosen solver does not have."""
    one_of("solver", solver, choices=("auto", *get_args(Solver)))
    admm = ", ".join(name for name in options if OPTIONS[name].owner == "admm")
    scoring = ", ".join(name for name in options if OPTIONS[name].owner == "scoring")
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
