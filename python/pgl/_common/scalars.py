"""Checks of single arguments. Each takes the name to blame, and returns a plain Python value."""

import math
import numbers

import numpy as np


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    return float(value)


def non_negative(name: str, value: object) -> float:
    """Check a finite number that is at least zero."""
    number = _real(name, value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value}.")
    return number


def positive(name: str, value: object) -> float:
    """Check a finite number above zero."""
    number = _real(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be finite and above 0, not {value}.")
    return number


def rate(name: str, value: object) -> float:
    """Check a number between zero and one."""
    number = _real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must be above 0 and below 1, not {value}.")
    return number


def seconds(name: str, value: object) -> float:
    """Check a time above zero, which may be infinite."""
    number = _real(name, value)
    if not number > 0:
        raise ValueError(f"{name} must be a number of seconds above 0, not {value}.")
    return number


def whole(name: str, value: object, *, least: int, most: float = math.inf) -> int:
    """Check a whole number in a range. A float such as 1e6 will do."""
    number = _real(name, value)
    if not (number.is_integer() and least <= number <= most):
        bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number, {bounds}, not {value}.")
    return int(number)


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
