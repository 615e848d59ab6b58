"""Whole programs side by side: each file on its own, on one thread, restored and compared.

Measures the programs on the folders, each a kind of file, and saves the results. Without folders
it reads results that were saved. It then prints a table, and draws a picture beside the results.
"""

import argparse
import math
import os
import shutil
import sys
import tempfile
from pathlib import Path

import census
import chart
import jobs
import results
import table
import timing
from compressors import GENERAL_PURPOSE, SPECIALIZED, Compressor, name_of


def _is_installed(compressor: Compressor) -> bool:
    is_installed = shutil.which(compressor.program) is not None
    if not is_installed:
        print(f"{compressor.label} is not installed", file=sys.stderr)
    return is_installed


def _take_census(compressors: list[Compressor], seed: int, count: int, saved: Path) -> None:
    if not all([_is_installed(compressor) for compressor in compressors]):
        sys.exit(1)
    with tempfile.TemporaryDirectory() as folder:
        census.draw(seed, count, Path(folder))
        results.save(timing.trials({Path(folder): compressors}, 1, math.inf), saved)
    totals = results.totals_by_kind(results.load(saved))
    if not totals:
        sys.exit("nothing was measured")
    print(census.report(totals[Path(folder).name], [it.label for it in compressors]))


def main() -> None:
    known = {name_of(compressor.label): compressor for compressor in GENERAL_PURPOSE + SPECIALIZED}
    parser = argparse.ArgumentParser(prog="peers", description=__doc__)
    parser.add_argument("results", type=Path, help="a CSV file")
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--runs", type=int, default=1, help="times are medians of so many")
    parser.add_argument(
        "--patience", type=float, default=math.inf, help="seconds; a longer trial is not repeated"
    )
    parser.add_argument("--only", nargs="*", choices=known, help="these programs, in this order")
    parser.add_argument(
        "--jobs", action="store_true", help="ours against its peers, as each folder's name suggests"
    )
    parser.add_argument(
        "--census", type=int, metavar="SEED", help="draws packages of this system to measure"
    )
    parser.add_argument("--count", type=int, default=200, help="of packages in a census")
    arguments = parser.parse_args()
    if arguments.census is not None:
        entrants = [known[name] for name in arguments.only or census.DEFAULT_PROGRAMS]
        if len(entrants) < 2:
            parser.error("a census compares at least two programs")
        _take_census(entrants, arguments.census, arguments.count, arguments.results)
        return
    compressors = [known[name] for name in arguments.only] if arguments.only else GENERAL_PURPOSE

    def compressors_for(folder: Path) -> list[Compressor]:
        of_jobs = [known[name_of(label)] for label in jobs.labels_for(folder.name)]
        return list(filter(_is_installed, of_jobs if arguments.jobs else compressors))

    if arguments.folders:
        # Links are kept, so that one can give a kind its name.
        folders = [Path(os.path.abspath(folder)) for folder in arguments.folders]
        for folder in folders:
            if not folder.is_dir():
                parser.error(f"{folder} is not a folder")
        if len({folder.name for folder in folders}) < len(folders):
            parser.error("two folders have the same name")
        by_folder = {folder: compressors_for(folder) for folder in folders}
        trials = timing.trials(by_folder, arguments.runs, arguments.patience)
        results.save(trials, arguments.results)
    elif not arguments.results.is_file():
        parser.error(f"no results have been saved in {arguments.results}")

    saved = results.load(arguments.results)
    if arguments.jobs:
        comparisons = jobs.comparisons(results.totals_by_kind(saved))
        totals = jobs.as_totals(comparisons)
    else:
        chosen = [
            trial
            for compressor in compressors
            for trial in saved
            if trial.label == compressor.label
        ]
        totals = results.totals_by_kind(chosen)
    if not totals:
        sys.exit("nothing was measured")
    print(table.of_jobs(comparisons) if arguments.jobs else table.markdown(totals), end="")
    picture = arguments.results.with_suffix(".svg")
    picture.write_text(chart.svg(totals))
    print(f"The picture is {picture}", file=sys.stderr)


if __name__ == "__main__":
    main()
