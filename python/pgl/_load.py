"""Opening a saved result, of one table or of several."""

import os
from typing import Any

from ._files.archive import read_archive
from ._groups.estimates import Estimates
from ._groups.result import GroupResult, checked_group
from ._result.loading import CLASSES, checked
from ._series.model import Autoregression
from ._series.result import SeriesResult, checked_series


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that its `save` method or the command line wrote.

    Unlike a pickle, the file cannot run any code.

    Parameters
    ----------
    path : str or path-like
        A file from this release of pgl or any earlier one.

    Returns
    -------
    Result, GroupResult or SeriesResult
        Whichever was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or is in a newer format.
    """
    others = {own.__name__: own for own in (GroupResult, Estimates, SeriesResult, Autoregression)}
    checks: dict[type, Any] = {GroupResult: checked_group, SeriesResult: checked_series}
    return read_archive(path, CLASSES | others, lambda own: checks.get(type(own), checked)(own))
