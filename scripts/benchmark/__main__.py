"""Run each baseline in turn with the product, and print the ratios."""

import argparse
import tempfile
from pathlib import Path
from time import monotonic

from benchmark import report
from benchmark.sections import SECTIONS, Bench, rates


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("--calls", type=int, default=200_000, help="the ledger's size (default: 200,000)")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    parser.add_argument("--full", action="store_true", help="add PostgreSQL to the rates, and every measure below")
    for name, section in SECTIONS.items():
        parser.add_argument(f"--{name}", action="append_const", const=section, dest="only", help=section.__doc__)
    parser.add_argument("--folder", help="where the ledgers go (default: the temporary folder); it must be a real disk")
    options = parser.parse_args()
    started = monotonic()
    report.machine()
    with tempfile.TemporaryDirectory(prefix="idledger-bench-", dir=options.folder) as folder:
        bench = Bench(Path(folder), options.calls, options.rounds)
        if options.full or not options.only:
            rates(bench, with_postgres=options.full)
        for section in SECTIONS.values() if options.full else options.only or ():
            section(bench)
    print(f"\nThis took {(monotonic() - started) / 60:.0f} minutes.")


main()
