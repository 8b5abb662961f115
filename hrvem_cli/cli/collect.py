"""`hrvem collect`: gather many runs' summaries into one CSV."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from hrvem_cli.cli.console import Console
from hrvem_cli.cli.options import json_option, path_not_empty, quiet_option
from hrvem_cli.errors import EXIT_CRITERION_NOT_MET, InputError


@click.command("collect")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option(
    "--out",
    "-o",
    metavar="FILE",
    callback=path_not_empty,
    help="A .csv file to write, or a folder for runs.csv.  [default: standard output]",
)
@click.option("--strict", is_flag=True, help="Exit 3 if a run did not finish.")
@quiet_option
@json_option
@click.pass_context
def command(
    ctx: click.Context, folders: tuple[str, ...], out: Path | None, strict: bool, quiet: bool, as_json: bool
) -> None:
    """Gather many runs' summaries into one CSV.

    Each DIR is a results folder, or a folder of them. A row holds a run's folder, the values of the
    case that differ between the runs, and its results. Runs that did not finish get no row, and are
    named on standard error.
    """
    from hrvem_cli.output.collect import collect, save_table
    from hrvem_cli.output.tables import stream_csv

    console = Console(quiet, as_json)
    collection = collect(map(Path, folders))
    for folder, cause in collection.unfinished.items():
        console.warn(f"{folder} did not finish: {cause}")
    for warning in collection.warnings:
        console.warn(warning)
    if not collection.rows:
        raise InputError("found no finished run", hint="Name results folders that hold a summary.json.")
    if out is not None:
        console.line(f"Wrote {save_table(collection, out)}: {len(collection.rows)} finished.")
    elif not as_json:
        stream_csv(sys.stdout.buffer, collection.columns())
    console.json(
        {"runs": collection.rows, "unfinished": collection.unfinished, "warnings": collection.warnings}
    )
    if strict and collection.unfinished:
        ctx.exit(EXIT_CRITERION_NOT_MET)
