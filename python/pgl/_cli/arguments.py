"""The commands and their flags."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any, get_args

from .. import __version__
from .._common.options import OPTIONS, Option, Solver
from .outputs import SUFFIXES, TABLE_SUFFIXES


def _flag(option: Option) -> dict[str, Any]:
    if option.kind is bool:
        return {"action": argparse.BooleanOptionalAction, "help": option.help}
    if isinstance(option.kind, tuple):
        return {"choices": option.kind, "help": option.help}
    return {"type": option.kind, "metavar": "N" if option.kind is int else "X", "help": option.help}


# The options of `pgl.fit` that have a flag of the same name.
FIT_FLAGS: dict[str, dict[str, Any]] = {
    "solver": {"choices": ("auto", *get_args(Solver)), "help": "admm is the paper's algorithm"}
} | {name: _flag(option) for name, option in OPTIONS.items() if option.help}

_FORMATS = (
    "delimited text, Excel, Parquet, Feather, .npy, .npz, .mat, .h5ad, .mtx, 10x (a folder or "
    ".h5), SPSS, Stata or SAS; - for standard input"
)

_EXIT_CODES = (
    "Exit codes: 0, done; 1, the data or an output was refused; 2, a bad command line; "
    "3, the solver did not converge (outputs are still written); 130, interrupted."
)


def make_parser() -> argparse.ArgumentParser:
    """Describe the command line. Flags cannot be shortened, so a new one breaks no script."""
    parser = argparse.ArgumentParser(
        prog="pgl",
        description="Polynomial Graphical Lasso: learn the sparse graph behind a table of samples.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pgl {__version__}")
    commands = parser.add_subparsers(dest="command")

    fit = commands.add_parser(
        "fit",
        help="learn the graph behind a table",
        usage="pgl fit FILE... [--group NAME] [-o FILE] [options]",
        description="Learn the graph behind a table with samples in rows and nodes in columns, "
        "and print a summary with the strongest edges. No option is needed. Several files, or one "
        "with --group, are fitted as tables that share a graph.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    fit.add_argument("files", nargs="+", metavar="FILE", help=_FORMATS)
    fit.add_argument("--group", metavar="NAME", help="split the rows into tables by this column")
    _add_output_flags(fit)
    fit.add_argument("--weights", metavar="FILE", help="write each table's edge weights as CSV")
    _add_data_flags(fit)

    compare = commands.add_parser(
        "compare",
        help="test whether two groups' graphs differ",
        usage="pgl compare (FILE FILE | FILE --group NAME) [-o FILE] [options]",
        description="Test whether two groups have the same graph, and name the pairs that differ.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    _add_comparison_flags(compare.add_argument)
    _add_data_flags(compare)

    for name, (purpose, add_flags) in _TOOLS.items():
        tool = commands.add_parser(
            name,
            help=purpose,
            usage=f"pgl {name} FILE [-o FILE] [options]",
            description=f"{purpose.capitalize()}.",
            epilog=_EXIT_CODES,
            allow_abbrev=False,
        )
        tool.add_argument("file", metavar="FILE", help=_FORMATS)
        add_flags(tool.add_argument)
        _add_data_flags(tool)

    _add_series_command(commands)

    demo = commands.add_parser(
        "demo",
        help="recover a generated graph and show the score",
        description="Draw a random graph and samples on it, recover the graph, and score it.",
        allow_abbrev=False,
    )
    demo.add_argument("--nodes", type=int, default=20, metavar="N", help="default: 20")
    demo.add_argument("--samples", type=int, default=10_000, metavar="N", help="default: 10000")
    demo.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the random seed; default: 0"
    )
    _add_output_flags(demo)
    return parser


def flag_of(option: str) -> str:
    """Return the flag for an option of `pgl.fit`."""
    return f"--{option.replace('_', '-')}"


def _add_data_flags(parser: argparse.ArgumentParser) -> None:
    _add_reading_flags(parser.add_argument_group("reading (the layout is detected unless given)"))
    model = parser.add_argument_group("model (chosen from the data unless given)")
    for name, settings in FIT_FLAGS.items():
        model.add_argument(flag_of(name), default=None, **settings)


def _add_series_command(commands: Any) -> None:
    parser = commands.add_parser(
        "series",
        help="learn which time series predicts which",
        usage="pgl series FILE [-o FILE] [options]",
        description="Learn the arrows between time series, which have a row for each time.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.set_defaults(**dict.fromkeys(FIT_FLAGS))
    add = parser.add_argument
    add("file", metavar="FILE", help=_FORMATS)
    add("--segments", metavar="NAME", help="the column of runs or days, which no lag crosses")
    add("--subject", metavar="NAME", help="the column of subjects, whose means are taken out")
    add("--time", metavar="NAME", help="the column of times, to sort rows and find skipped ones")
    add("--lags", type=int, metavar="N", help="the longest lag of an arrow; default: up to 5")
    for name in ("fdr", "time_limit"):
        add(flag_of(name), **FIT_FLAGS[name])
    what = "the arrows (.csv, or -), the whole result (.pgl) or a picture (.png, .svg, .pdf)"
    _add_outputs(add, (*TABLE_SUFFIXES, ".pgl"), what)
    _add_reading_flags(parser.add_argument_group("reading (the layout is detected unless given)"))


def _add_comparison_flags(add: Any) -> None:
    add("files", nargs="+", metavar="FILE", help="one table for each group, or one with both")
    add("--group", metavar="NAME", help="the column with the two groups' labels")
    add(
        "--subject",
        metavar="NAME",
        help="the column with each row's subject, for repeated measures",
    )
    add("--paired", action="store_true", help="pair the two groups' rows, in order")
    add("--permutations", type=int, default=1000, metavar="N", help="how many; default: 1000")
    add(
        "--alpha",
        type=float,
        default=0.05,
        metavar="LEVEL",
        help="the significance level; default: 0.05",
    )
    _add_random_flags(add)
    what = "the pairs (.csv, or - for standard output) or a picture (.png, .svg, .pdf)"
    _add_outputs(add, TABLE_SUFFIXES, what)


def _add_bootstrap_flags(add: Any) -> None:
    add("--resamples", type=int, default=1000, metavar="N", help="how many; default: 1000")
    add(
        "--block",
        type=int,
        default=1,
        metavar="N",
        help="resample blocks of N consecutive rows, for a time series; default: 1",
    )
    add(
        "--level",
        type=float,
        default=0.95,
        metavar="P",
        help="the coverage of the intervals; default: 0.95",
    )
    _add_random_flags(add)
    add("--node-table", metavar="FILE", help="write each node's strength and its interval as CSV")
    add(
        "--stability",
        metavar="FILE",
        help="also run the case-dropping bootstrap of the nodes' strengths, and write it as CSV",
    )
    what = "the edges' intervals (.csv, or - for standard output) or a picture (.png, .svg, .pdf)"
    _add_outputs(add, TABLE_SUFFIXES, what)


def _add_residual_flags(add: Any) -> None:
    add("--model", metavar="FILE", help="a saved result (.pgl) to use, instead of fitting FILE")
    _add_outputs(add, (".csv",), "the table (.csv); by default to standard output")


def _add_impute_flags(add: Any) -> None:
    add("--std", metavar="FILE", help="write the standard deviations of the filled values as CSV")
    _add_residual_flags(add)


_TOOLS = {
    "impute": ("fill a table's missing values with their conditional means", _add_impute_flags),
    "residuals": ("tell how surprising each value is, in standard deviations", _add_residual_flags),
    "bootstrap": ("find intervals for the edges and the nodes' strengths", _add_bootstrap_flags),
}


def _add_random_flags(add: Any) -> None:
    add("--seed", type=int, default=0, metavar="N", help="the random seed; default: 0")
    add("--n-jobs", type=int, metavar="N", help="processes to use; -1 for every core")


def _add_outputs(add: Any, suffixes: tuple[str, ...], what: str) -> None:
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        type=partial(_output, suffixes=suffixes),
        metavar="FILE",
        help=f"write {what}",
    )
    add("-q", "--quiet", action="store_true", help="print no summary or progress bar")


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_outputs(
        add,
        SUFFIXES,
        "edges (.csv, .graphml, .json), the whole result (.pgl), a picture (.png, .svg, .pdf) or "
        "a page (.html); - writes CSV to standard output; may be repeated",
    )
    add(
        "--details",
        action="store_true",
        help="add each edge's standard error, z-score and partial correlation to the output",
    )
    add(
        "--node-table", metavar="FILE", help="write each node's degree, strength and cluster as CSV"
    )
    add(
        "--centrality",
        action="store_true",
        help="add each node's expected influence, closeness and betweenness to the output",
    )
    add("--node-groups", metavar="FILE", help="colour the nodes by a CSV of names and groups")


def _add_reading_flags(group: Any) -> None:
    add = group.add_argument
    add("--log-returns", action="store_true", help="the columns are prices: fit their log returns")
    listing: dict[str, Any] = {"action": "append", "default": []}
    add("--columns", **listing, metavar="A,B", help="fit exactly these columns")
    add("--drop", **listing, metavar="A,B", help="leave out these columns")
    add("--confounds", **listing, metavar="A,B", help="regress these columns out of the others")
    add("--categorical", **listing, metavar="A,B", help="confounds whose numbers are labels")
    add("--transpose", action=argparse.BooleanOptionalAction, help="the variables are in rows")
    add("--index-column", metavar="NAME", help="a long table's column of samples or times")
    add(
        "--name-column",
        metavar="NAME",
        help="a long or transposed table's column of variable names",
    )
    add("--value-column", metavar="NAME", help="a long table's column of values")
    add("--missing", choices=("use", "drop"), help="use rows with gaps (the default), or drop them")
    add(
        "--missing-code",
        **listing,
        dest="missing_codes",
        metavar="CODE",
        help="a number or word that stands for a missing value; may be repeated",
    )
    add("--header-line", type=_line, metavar="N", help="the line with the names; 0 for none")
    add("--field", metavar="NAME", help="under a header of several rows, the group to read")
    add("--stack", action="store_true", help="also read later tables with the same columns")
    add("--separator", type=_separator, metavar="CHAR", help="one character, 'tab' or 'space'")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--member", metavar="NAME", help="the file in a ZIP archive")
    add(
        "--array",
        metavar="NAME",
        help="the matrix in a .npz, .mat or .h5ad file, or the type of 10x feature",
    )


def _output(path: str, suffixes: tuple[str, ...]) -> str:
    if path != "-" and Path(path).suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{path!r} must end in one of {', '.join(suffixes)}")
    return path


def _line(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a line number, or 0 for none, not {text!r}")
    return int(text)


def _separator(text: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(separator) != 1 or separator in '"\r\n':
        raise argparse.ArgumentTypeError(f"give one character, 'tab' or 'space', not {text!r}")
    return separator


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is not a known text encoding") from None
    return name
