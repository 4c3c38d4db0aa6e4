"""Checks of single arguments. Each takes the name to blame, and returns a plain Python value."""

import math
import numbers
from collections.abc import Callable

import numpy as np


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
