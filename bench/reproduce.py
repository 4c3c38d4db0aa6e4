"""Run one of the paper's five experiments. docs/paper.md has the methods and our results.

Each prints a Markdown table, and saves it with a figure. Needs Matplotlib, pandas, scikit-learn and
CVXPY.
"""

import argparse
import contextlib
import io
from collections.abc import Sequence
from pathlib import Path

from figures import save
from paper import investing, samples, sectors, size
from paper.journal import Journal

# In the paper's order: the help, a function that adds the options, and one that runs it.
EXPERIMENTS = {
    "samples": ("Figure 1: error against samples", samples.add_options, samples.figure_1),
    "gmrf": ("Figure 2: noisy GMRF signals", samples.add_options, samples.figure_2),
    "size": ("Table I: time and error against nodes", size.add_options, size.run),
    "sectors": ("clustering stocks into sectors", sectors.add_options, sectors.run),
    "investing": ("investing by rolling graphs", investing.add_options, investing.run),
}


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="experiment", required=True)
    for name, (summary, add_options, run) in EXPERIMENTS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        add_options(command)
        add = command.add_argument
        add("--quick", action="store_true", help="a few seconds' worth, to see it work")
        add("--resume", action="store_true", help="keep the fits of the last run, if it was cut")
        add(
            "--output",
            type=Path,
            default=Path(__file__).parent / "results",
            help="the folder for the table, the figure and the fits (default: bench/results)",
        )
        command.set_defaults(run=run)
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> None:
    args = parse(arguments)
    stem = args.output / (args.experiment + "-quick" * args.quick)
    journal = Journal(stem.with_suffix(".jsonl"), resume=args.resume)
    with contextlib.redirect_stdout(io.StringIO()) as tables:
        canvas = args.run(args, journal)
        print(f"\n{journal.convergence()}")
    stem.with_suffix(".md").write_text(tables.getvalue(), encoding="utf-8")
    save(canvas, stem.with_suffix(".png"))
    print(f"{tables.getvalue()}\nSaved {stem}.md and {stem}.png")


if __name__ == "__main__":
    main()
