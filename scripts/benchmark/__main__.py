"""Run each baseline in turn with the product, and print the ratios."""

import argparse
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from benchmark import baselines, report
from benchmark.processes import Server
from benchmark.trial import SECONDS, Figures, Trial


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("--calls", type=int, default=200_000, help="the ledger's size (default: 200,000)")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    parser.add_argument(
        "--full",
        action="store_true",
        help="add PostgreSQL, rebuild, verify, an adoption under load, and one round at ten times the size",
    )
    parser.add_argument("--folder", help="where the ledgers go (default: the temporary folder); it must be a real disk")
    options = parser.parse_args()
    report.machine()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="idledger-bench-", dir=options.folder)))
        postgres = _on_postgres(stack, folder, options.calls) if options.full else None
        rounds = []
        for number in range(1, options.rounds + 1):
            _doing(f"round {number} of {options.rounds}")
            with closing(Trial(folder / "round", options.calls)) as trial:
                rounds.append(_noted(_round(trial, postgres)))
        report.rates(rounds)

        _doing("large profiles")
        with closing(Trial(folder / "profiles", options.calls)) as trial:
            report.large_profiles(trial.large_profiles())
        if not options.full:
            report.sizes(rounds, options.calls)
            return

        _doing("an adoption under load")
        with closing(Trial(folder / "adoption", options.calls)) as trial:
            trial.fill()
            report.adoption(trial.adoption_under_load(rounds[0]["single"], rounds[0]["replay_s"]))
        _doing(f"{options.calls * 10:,} calls")
        with closing(Trial(folder / "large", options.calls * 10)) as trial:
            large = _noted(trial.fill()) | _noted(trial.replay()) | _noted(trial.upkeep()) | trial.one_at_a_time()
            report.sizes(rounds, options.calls, large | trial.single_calls(rounds[0]["bare"]) | trial.batches())


def _round(trial: Trial, postgres: Trial | None) -> Figures:
    """Each of the product's figures is taken next to its baseline."""
    figures = trial.fill()
    figures["scan"] = baselines.scan(trial.location)
    figures |= trial.replay()
    if postgres is not None:
        figures |= trial.upkeep()
    figures |= trial.one_at_a_time() | trial.reads()
    for name, *arguments in ("textbook", str(trial.folder / "textbook.db")), ("bare",):
        with Server.of_baseline(name, *arguments) as server:
            load = server.load(trial.requests(20_000), SECONDS)
        figures |= {name: load.rate, f"{name}_p99": load.p99_ms}
    figures |= trial.single_calls(figures["bare"])
    figures |= trial.calls_beside_a_replay(figures["bare"]) | trial.batches()
    if postgres is not None:
        there = postgres.single_calls(figures["bare"])
        figures |= {"postgres": there["single"], "postgres_p99": there["single_p99"]}
    return figures


def _on_postgres(stack: ExitStack, folder: Path, calls: int) -> Trial:
    from tests.support.postgres import Cluster

    _doing("filling PostgreSQL")
    trial = Trial(folder / "postgres", calls, stack.enter_context(Cluster()).new_database())
    trial.fill()
    return trial


def _noted(figures: Figures) -> Figures:
    _doing(", ".join(f"{name} {value:.4g}" for name, value in figures.items()))
    return figures


def _doing(what: str) -> None:
    print(f"... {what}", file=sys.stderr, flush=True)


main()
