"""The checks that follow a fit, for limits of the data that no preparation can mend.

Each check returns at most one finding of a kind, with its columns given by position.
"""

import numpy as np

from .._common.records import Finding
from .._input.problem import Problem
from .._result.fields import Fields
from . import adequacy, orientation


def examine(problem: Problem, result: Fields) -> tuple[Finding, ...]:
    """Run every check that the input allows."""
    singles = adequacy.check_n_samples, orientation.check, adequacy.check_delays
    with np.errstate(all="ignore"):  # Under `ranks`, the given values may be of any size.
        checks = [check(problem, result) for check in singles]
    found = [finding for finding in checks if finding is not None]
    return (*found, *adequacy.check(problem, result, explained=checks[0] is not None))
