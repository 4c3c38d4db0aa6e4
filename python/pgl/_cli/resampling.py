"""`pgl bootstrap`: intervals for the edges and the strengths of a table's graph."""

import argparse
from functools import partial

from .. import plot
from ..analysis import bootstrap, stability
from .inputs import UsageError, fit_options, load_file, request_of
from .outputs import write_outputs, write_table
from .wording import with_flags


def resample_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the full fit converged, and the lines of the summary."""
    if arguments.stability and arguments.resamples < 10:
        raise UsageError("With --stability, --resamples must be at least 10.")
    options = fit_options(arguments) | {"seed": arguments.seed, "n_jobs": arguments.n_jobs}
    table, _, confounds = load_file(arguments.file, request_of(arguments), progress)
    options |= {"confounds": confounds, "progress": progress}
    resampled = bootstrap(table, arguments.resamples, block=arguments.block, **options)
    result, level = resampled.result, arguments.level
    pairs, columns = resampled._table(level)
    lines = [
        with_flags(result).summary(),
        f"In {resampled.n_resamples - resampled.n_failed:,} resamples, the {level * 100:g}% "
        f"intervals of {(columns['low'] * columns['high'] > 0).sum():,} of the "
        f"{len(result._graph):,} edges exclude 0.",
    ]
    if arguments.stability:
        found = stability(table, arguments.resamples, **options)
        write_table(arguments.stability, found._columns())
        lines.append(f"The strengths' stability (the CS-coefficient) is {found.coefficient:.2f}.")
    if arguments.node_table:
        write_table(arguments.node_table, resampled._strengths(level), node=result.nodes)
    draw = partial(plot.intervals, resampled, level=level)
    write_outputs(arguments.output, resampled, lambda: (pairs, columns), draw)
    return result.converged, lines
