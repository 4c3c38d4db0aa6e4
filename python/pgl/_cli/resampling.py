"""`pgl bootstrap`: intervals for the edges and the strengths of a table's graph."""

import argparse
from typing import Any

from .._common.scalars import rate, whole
from .._input.table import Labelled
from ..analysis import bootstrap, stability
from .inputs import UsageError, fit_options, request_of, samples_in
from .outputs import files_first, write_columns, write_intervals, write_nodes
from .wording import with_flags


def resample_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the full fit converged, and the lines of the summary."""
    try:
        whole("--resamples", arguments.resamples, least=10 if arguments.stability else 1)
        whole("--block", arguments.block, least=1)
        whole("--seed", arguments.seed, least=0)
        rate("--level", arguments.level)
    except ValueError as error:
        raise UsageError(str(error)) from error
    options = fit_options(arguments)
    with samples_in(arguments.file, request_of(arguments), progress) as (read, confounds):
        table: Any = Labelled(read.columns(slice(None)), read.nodes)
    options |= {"seed": arguments.seed, "n_jobs": arguments.n_jobs, "progress": progress}
    options["confounds"] = confounds or None
    resampled = bootstrap(table, arguments.resamples, block=arguments.block, **options)
    result, level = resampled.result, arguments.level
    _, columns = resampled._table(level)
    lines = [
        with_flags(result).summary(),
        f"In {resampled.n_resamples - resampled.n_failed:,} resamples, the {level * 100:g}% "
        f"intervals of {(columns['low'] * columns['high'] > 0).sum():,} of the "
        f"{len(result._graph):,} edges exclude 0.",
    ]
    if arguments.stability:
        found = stability(table, arguments.resamples, **options)
        write_columns(found._columns(), arguments.stability)
        lines.append(f"The strengths' stability (the CS-coefficient) is {found.coefficient:.2f}.")
    if arguments.node_table:
        write_nodes(result.nodes, resampled._strengths(level), arguments.node_table)
    for path in files_first(arguments.output):
        write_intervals(resampled, level, path)
    return result.converged, lines
