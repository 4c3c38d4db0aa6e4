"""The commands and their flags, and messages in terms of those.

`__init__` has the function that each command runs.
"""

import argparse
import re
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from .. import __version__
from .._common.options import OPTIONS, Option, Solver, rate, whole
from .._result.result import Result
from .outputs import SUFFIXES, TABLE_SUFFIXES, suffix_of

_SOLVER = Option(kind=("auto", *get_args(Solver)), help="admm is the paper's algorithm")
# The options of `pgl.fit` that have a flag of the same name.
FIT_FLAGS = {"solver": _SOLVER} | {name: own for name, own in OPTIONS.items() if own.help}

_FORMATS = (
    "delimited text, Excel, Parquet, Feather, .npy, .npz, .mat, .h5ad, .mtx, 10x (a folder or "
    ".h5), SPSS, Stata or SAS; - for standard input"
)

_EXIT_CODES = (
    "Exit codes: 0, done; 1, the data or an output was refused; 2, a bad command line; "
    "3, the solver did not converge (outputs are still written); 130, interrupted."
)
# Messages about the arguments of `pgl.fit`, for someone who has only flags.
_PHRASES = {
    "Pass this result as start to continue the fit, or set a low degree": "Set a low --degree",
    "In X_a: X ": "Group a ",
    "In X_b: X ": "Group b ",
    "X_a": "group a",
    "X_b": "group b",
    "n_permutations": "--permutations",
    "paired=True": "--paired",
    "X.T": "--transpose",
    " in confounds": " in --confounds",
    "call pgl.fit_series": "run pgl series",
    "call pgl.fit_covariance(X, n_samples=...)": "use pgl.fit_covariance in Python",
}
# Quoted text is a column's name, whatever it looks like. A possessive's apostrophe opens none.
_PARTS = re.compile(
    "|".join(map(re.escape, _PHRASES))
    + r"""|(?<!\w)'[^']*'|"[^"]*"|"""
    + rf"\b({'|'.join(FIT_FLAGS)})\b(?:=True|='([\w-]+)')?"
)


class UsageError(Exception):
    """The flags are wrong, whatever the data."""


def flag_of(option: str) -> str:
    """Return the flag for an option of `pgl.fit`."""
    return f"--{option.replace('_', '-')}"


def make_parser() -> argparse.ArgumentParser:
    """Describe the command line. Flags cannot be shortened, so a new one breaks no script."""
    about = "Polynomial Graphical Lasso: learn the sparse graph behind a table of samples."
    parser = argparse.ArgumentParser("pgl", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pgl {__version__}")
    commands = parser.add_subparsers(dest="command", prog="pgl")
    for name, (operands, purpose, add_flags) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            usage=" ".join(["%(prog)s", *operands.split(), "[-o FILE] [options]"]),
            description=f"{purpose.capitalize()}.",
            epilog=_EXIT_CODES,
            allow_abbrev=False,
        )
        add_flags(_Flags(command))
    return parser


class _Flags:
    """Adds flags to a command. Those that several commands have come in sets."""

    def __init__(self, parser: Any) -> None:
        self.parser, self.add = parser, parser.add_argument

    def text(self, flag: str, metavar: str, help: str, **settings: Any) -> None:
        self.add(flag, metavar=metavar, help=help, **settings)

    def switch(self, flag: str, help: str) -> None:
        self.add(flag, action="store_true", help=help)

    def number(self, flag: str, default: float, help: str, least: int = 0) -> None:
        """Add a whole number, or a rate if the default is one."""
        kind = type(default)

        def number(text: str) -> float:
            value = kind(text)  # argparse reports what is no number.
            try:
                return rate(flag, value) if kind is float else whole(flag, value, least=least)
            except ValueError as error:
                raise UsageError(str(error)) from error

        metavar = "P" if kind is float else "N"
        self.text(flag, metavar, f"{help}; default: {default}", type=number, default=default)

    def outputs(self, suffixes: tuple[str, ...], what: str) -> None:
        settings = {"action": "append", "default": [], "type": partial(_output, suffixes=suffixes)}
        self.add("-o", "--output", metavar="FILE", help=f"write {what}", **settings)
        self.add("-q", "--quiet", action="store_true", help="print no summary or progress bar")

    def graph_outputs(self) -> None:
        self.outputs(
            SUFFIXES,
            "edges (.csv, .graphml, .json), the whole result (.pgl), a picture (.png, .svg, .pdf) "
            "or a page (.html); - writes CSV to standard output; may be repeated",
        )
        self.switch("--details", "add each edge's standard error, z-score and partial correlation")
        self.text("--node-table", "FILE", "write each node's degree, strength and cluster as CSV")
        self.switch("--centrality", "add each node's expected influence, closeness and betweenness")
        self.text("--node-groups", "FILE", "colour the nodes by a CSV of names and groups")

    def random(self) -> None:
        self.number("--seed", 0, "the random seed")
        self.text("--n-jobs", "N", "processes to use; -1 for every core", type=int)

    def data(self, *, many: bool = False, options: tuple[str, ...] = tuple(FIT_FLAGS)) -> None:
        """Add the file or the files, the flags for reading, and these options of `pgl.fit`."""
        self.text("files" if many else "file", "FILE", _FORMATS, nargs="+" if many else None)
        _reading(_Flags(self.parser.add_argument_group("reading (detected unless given)")))
        add = self.parser.add_argument_group("model (chosen unless given)").add_argument
        self.parser.set_defaults(**dict.fromkeys(FIT_FLAGS))
        for name in options:
            flag, (_, _, kind, help) = flag_of(name), FIT_FLAGS[name]
            if kind is bool:
                add(flag, action=argparse.BooleanOptionalAction, help=help)
            elif isinstance(kind, tuple):
                add(flag, choices=kind, help=help)
            else:
                add(flag, type=kind, metavar="N" if kind is int else "X", help=help)


def _reading(flags: _Flags) -> None:
    text, listing = flags.text, partial(flags.text, action="append", default=[])
    flags.switch("--log-returns", "the columns are prices: fit their log returns")
    listing("--columns", "A,B", "fit exactly these columns")
    listing("--drop", "A,B", "leave out these columns")
    listing("--confounds", "A,B", "regress these columns out of the others")
    listing("--categorical", "A,B", "confounds whose numbers are labels")
    flags.add("--transpose", action=argparse.BooleanOptionalAction, help="variables are in rows")
    text("--index-column", "NAME", "a long table's column of samples or times")
    text("--name-column", "NAME", "a long or transposed table's column of variable names")
    text("--value-column", "NAME", "a long table's column of values")
    flags.add(
        "--missing", choices=("use", "drop"), help="use rows with gaps (default) or drop them"
    )
    listing("--missing-code", "CODE", "a number or word for a missing value", dest="missing_codes")
    text("--header-line", "N", "the line with the names; 0 for none", type=int)
    text("--field", "NAME", "under a header of several rows, the group to read")
    flags.switch("--stack", "also read later tables with the same columns")
    text("--separator", "CHAR", "one character, 'tab' or 'space'", type=_separator)
    text("--decimal", "MARK", "the decimal mark: . or ,", choices=(".", ","))
    text("--encoding", "NAME", "such as cp1250 or shift_jis")
    text("--sheet", "NAME", "the sheet of a workbook")
    text("--member", "NAME", "the file in a ZIP archive")
    text("--array", "NAME", "the matrix in a .npz, .mat or .h5ad file, or the type of 10x feature")


def _fit(flags: _Flags) -> None:
    flags.text("--group", "NAME", "split the rows by this column into tables that share a graph")
    flags.graph_outputs()
    flags.text("--weights", "FILE", "write each table's edge weights as CSV")
    flags.data(many=True)


def _compare(flags: _Flags) -> None:
    flags.text("--group", "NAME", "the column with the two groups' labels")
    flags.text("--subject", "NAME", "the column with each row's subject, for repeated measures")
    flags.switch("--paired", "pair the two groups' rows, in order")
    flags.number("--permutations", 1000, "how many", least=1)
    flags.number("--alpha", 0.05, "the significance level")
    flags.random()
    flags.outputs(TABLE_SUFFIXES, "the pairs (.csv, or -) or a picture (.png, .svg, .pdf)")
    flags.data(many=True)


def _impute(flags: _Flags) -> None:
    flags.text("--std", "FILE", "write the standard deviations of the filled values as CSV")
    _residuals(flags)


def _residuals(flags: _Flags) -> None:
    flags.text("--model", "FILE", "a saved result (.pgl) to use, instead of fitting FILE")
    flags.outputs((".csv",), "the table (.csv); by default to standard output")
    flags.data()


def _bootstrap(flags: _Flags) -> None:
    flags.number("--resamples", 1000, "how many", least=1)
    flags.number("--block", 1, "resample blocks of N consecutive rows, for a time series", least=1)
    flags.number("--level", 0.95, "the coverage of the intervals")
    flags.random()
    flags.text("--node-table", "FILE", "write each node's strength and its interval as CSV")
    flags.text("--stability", "FILE", "also run the case-dropping bootstrap, and write it as CSV")
    flags.outputs(TABLE_SUFFIXES, "the intervals (.csv, or -) or a picture (.png, .svg, .pdf)")
    flags.data()


def _timing(flags: _Flags) -> None:
    flags.text("--segments", "NAME", "the column of runs or days, which no lag crosses")
    flags.text("--subject", "NAME", "the column of subjects, whose means are taken out")
    flags.text("--time", "NAME", "the column of times, to sort rows and find skipped ones")
    flags.text("--lags", "N", "the longest lag of an arrow; default: up to 5", type=int)


def _series(flags: _Flags) -> None:
    _timing(flags)
    what = "the arrows (.csv, or -), the whole result (.pgl) or a picture (.png, .svg, .pdf)"
    flags.outputs((*TABLE_SUFFIXES, ".pgl"), what)
    flags.data(options=("fdr", "time_limit"))


def _report(flags: _Flags) -> None:
    flags.outputs((".html",), "the page (.html)")
    flags.text("--title", "TEXT", "the page's heading", default="Network report")
    flags.text("--node-groups", "FILE", "colour the nodes by a CSV of names and groups")
    flags.switch("--partial-correlations", "draw them in place of the weights")
    flags.text("--resamples", "N", "add intervals and stability, from N fits each", type=int)
    flags.random()
    flags.text("--group", "NAME", "split the rows by this column into tables that share a graph")
    flags.switch("--name-tables", "show the tables' labels, in place of numbers")
    flags.switch("--series", "fit time series, as the next four flags do too")
    _timing(flags)
    flags.data(many=True)


def _demo(flags: _Flags) -> None:
    flags.number("--nodes", 20, "the size of the graph", least=2)
    flags.number("--samples", 10_000, "the number of rows", least=2)
    flags.number("--seed", 0, "the random seed")
    flags.graph_outputs()


_COMMANDS = {
    "fit": ("FILE...", "learn the graph behind a table, or one that several tables share", _fit),
    "compare": ("(FILE FILE | FILE --group NAME)", "test whether two graphs differ", _compare),
    "impute": ("FILE", "fill a table's missing values with their conditional means", _impute),
    "residuals": ("FILE", "tell how surprising each value is, in standard deviations", _residuals),
    "bootstrap": ("FILE", "find intervals for the edges and the nodes' strengths", _bootstrap),
    "series": ("FILE", "learn which time series predicts which", _series),
    "report": ("FILE...", "write a page to hand on, of data or of a saved result", _report),
    "demo": ("", "recover a generated graph and show the score", _demo),
}


def _output(path: str, suffixes: tuple[str, ...]) -> str:
    if path != "-" and suffix_of(path) not in suffixes:
        raise argparse.ArgumentTypeError(f"{path!r} must end in one of {', '.join(suffixes)}")
    return path


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def in_flags(message: str) -> str:
    """Reword an error or a warning."""

    def reword(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name is None or not ("_" in name or "=" in match[0]):
            return _PHRASES.get(match[0], match[0])
        return flag_of(name) + (f" {value}" if value else "")

    return re.sub(r"^X\b", "The data", _PARTS.sub(reword, message))


def with_flags(result: Result) -> Result:
    """Reword a result's findings, for its summary."""
    findings = tuple(
        replace(own, cause=in_flags(own.cause), remedy=in_flags(own.remedy))
        for own in result._findings
    )
    return replace(result, _findings=findings) if findings else result
