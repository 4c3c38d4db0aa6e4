"""Opening a saved result."""

import os
from typing import Any

from .._files.archive import read_archive
from .admm_report import AdmmReport
from .filter import Filter
from .goodness import Goodness
from .result import Result
from .selection import Selection

# Nothing else is ever built from a file.
_CLASSES: dict[str, Any] = {
    "Result": Result,
    "Filter": Filter,
    "Goodness": Goodness,
    "Selection": Selection,
    "AdmmReport": AdmmReport,
}


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` or the command line wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        A file from this release of pgl or any earlier one.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or is in a newer format.
    """
    return read_archive(path, _CLASSES, _checked)


def _checked(result: object) -> Result:
    if not isinstance(result, Result):
        raise ValueError("it holds something else")
    size = len(result.nodes)
    matrices = (result.adjacency, result.precision, result.covariance)
    if result.location.shape != (size,) or any(one.shape != (size, size) for one in matrices):
        raise ValueError(f"its arrays do not match its {size} nodes")
    return result
