"""`pgl series`: the arrows between the time series of a file."""

import argparse
from dataclasses import replace
from typing import Any

from .. import plot
from .._reading.request import Notes
from .._series.fit import fit_series
from .._series.result import KEYS
from .inputs import UsageError, fit_options, request_of, samples_in, tell
from .outputs import panels, write_outputs


def fit_series_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Fit the file and write the outputs. Return whether the fit converged, and its summary."""
    options, request, notes = fit_options(arguments), request_of(arguments), Notes()
    names = {key: name for key in KEYS if (name := getattr(arguments, key))}
    if request.log_returns and names:
        raise UsageError("--log-returns needs one series in order of time, so it takes no labels.")
    labels = [*request.categorical, *(name for key, name in names.items() if key != "time")]
    numbers = [*request.confounds, *filter(None, [arguments.time])]
    keyed = replace(request, categorical=labels, confounds=numbers, in_order=True)
    with samples_in(arguments.file, keyed, progress, notes=notes) as (table, columns):
        if (dates := notes.left_out.get("dates or times")) and not arguments.time:
            if not request.log_returns and arguments.file != "-":
                tell("note", f"The rows are taken in the order of the column {dates[0]!r}.")
                arguments.time = dates[0]
                return fit_series_file(arguments, progress)
            tell("warning", "The rows count as successive, oldest first, whatever their dates.")
        options |= {key: columns[name] for key, name in names.items()}
        confounds = {name: own for name, own in columns.items() if name not in names.values()}
        options |= {"confounds": confounds or None, "lags": arguments.lags, "progress": progress}
        fitted = fit_series(table, **options)

    def draw(figure: Any) -> None:
        plot.series(fitted, ax=panels(figure, 2, len(fitted.nodes)))

    write_outputs(arguments.output, fitted, fitted._table, draw)
    return fitted.contemporaneous.converged, [fitted.summary()]
