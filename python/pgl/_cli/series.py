"""`pgl series`: the arrows between the time series of a file."""

import argparse
from dataclasses import replace

from .. import plot
from .._reading.request import Notes
from .._series.fit import fit_series
from .._series.result import KEYS, SeriesResult
from .inputs import UsageError, fit_options, request_of, samples_in, tell
from .outputs import write_outputs


def series_in(arguments: argparse.Namespace, progress: bool) -> SeriesResult:
    """Read the file and fit it."""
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
                return series_in(arguments, progress)
            tell("warning", "The rows count as successive, oldest first, whatever their dates.")
        options |= {key: columns[name] for key, name in names.items()}
        confounds = {name: own for name, own in columns.items() if name not in names.values()}
        options |= {"confounds": confounds or None, "lags": arguments.lags, "progress": progress}
        return fit_series(table, **options)


def fit_series_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Fit the file and write the outputs. Return whether the fit converged, and its summary."""
    fitted = series_in(arguments, progress)
    write_outputs(arguments.output, fitted, fitted._table, lambda: plot.series(fitted))
    return fitted.contemporaneous.converged, [fitted.summary()]
