"""The `credit-lib` command.

Each subcommand imports what it needs when it runs, so that help and mistakes are answered at once.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has every letter
    try:
        options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.filename:
            _tell(f"{error.filename}: {error.strerror}")
        else:
            _tell(error)
        return 1
    except KeyboardInterrupt:
        _tell("interrupted")
        return 130
    return 0


def _tell(message: object) -> None:
    print("credit-lib:", *str(message).splitlines(), file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="credit-lib", description="Structural credit risk.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    assess = commands.add_parser(
        "assess",
        help="run three credit-risk models on a table of firms",
        description="Calibrate Merton's model and the static and dynamic models of Dangl and "
        "Zechner (2004) to each firm in a table.",
        epilog="The table needs the columns name, equity, equity_volatility, debt and rate. "
        "short_term_debt and long_term_debt may replace debt. The optional columns personal_tax, "
        "corporate_tax, drift, issue_cost, call_premium and bankruptcy_cost replace the paper's "
        "values. Probabilities are risk-neutral unless there is a risk_premium column. Write "
        "volatilities and rates as 0.45 or 45%.",
    )
    add = assess.add_argument
    add("file", metavar="FILE", type=Path, help="CSV, TSV or xlsx: at most 200,000 firms, 200 MB")
    add("-o", "--output", metavar="OUT.csv", type=Path, help="save as CSV or xlsx, do not print")
    add("--horizon", metavar="YEARS", type=float, default=1.0, help="years ahead (default: 1)")
    add("--encoding", metavar="NAME", help="code page, such as cp1250 (default: detected)")
    add("--decimal", metavar="MARK", choices=(".", ","), help="'.' or ',' (default: detected)")
    add("--sheet", metavar="NAME", help="sheet of a workbook (default: the one with the firms)")
    assess.set_defaults(run=_assess)

    book = commands.add_parser(
        "book",
        help="write the book's sources into a new folder and build the site there",
        description="Write the book's sources into a new folder, execute every chapter and build "
        "the site there. This takes a few minutes and needs the book extra.",
    )
    book.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    book.set_defaults(run=_book)
    return parser


def _assess(options: argparse.Namespace) -> None:
    from credit_lib import firms
    from credit_lib.firms import assessment, display, writing

    assessment.check_horizon(options.horizon)
    source, output = options.file.expanduser(), options.output and options.output.expanduser()
    if output:
        writing.check_destination(output)
        if output.is_file() and output.samefile(source):
            raise ValueError(f"{output}: the output would replace the input; choose another name")
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        table = firms.read(
            source, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet
        )
    for doubt in doubts:
        _tell(f"warning: {doubt.message}")
    result = firms.assess(table, options.horizon)
    if output:
        firms.write(result, output)
        noted = (result["status"] != "ok").sum()
        summary = f"Wrote {output}. Firms: {len(result):,}. With a note in status: {noted:,}."
        print(summary, *display.footnotes(result), sep="\n", file=sys.stderr)
    else:
        for line in display.lines(result):
            print(line)


def _book(options: argparse.Namespace) -> None:
    from credit_lib.replication import site

    folder = options.folder.expanduser()
    site.check_tools()
    site.write_sources(folder)
    print(f"The site is at {site.build(folder).as_uri()}")


if __name__ == "__main__":
    sys.exit(main())
