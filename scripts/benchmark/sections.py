"""Each part of the benchmark: which ledgers it takes, what it measures on them, and which table it prints."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from statistics import mean
from time import strftime

from benchmark import access_log, feed, merges, repairs, replays, report, retention, searching, webhooks
from benchmark.trial import Figures, Trial

_BATCHES_TO_FILL_THE_CACHE = 120


class Bench:
    def __init__(self, folder: Path, calls: int, rounds: int) -> None:
        self.folder, self.calls, self.rounds = folder, calls, rounds
        self.sizes = calls, calls * 10
        self.imports: dict[int, Figures] = {}
        self._filled: dict[int, Trial] = {}
        self._numbers = count()

    def empty(self, calls: int, location: str | None = None) -> closing[Trial]:
        return closing(Trial(self._new_folder(), calls, location))

    def filled(self, calls: int) -> closing[Trial]:
        """A copy, so that a ledger of each size is imported only once."""
        if calls not in self._filled:
            _doing(f"importing {calls:,} calls")
            self._filled[calls] = Trial(self._new_folder(), calls)
            self.imports[calls] = _noted(self._filled[calls].fill())
        return closing(self._filled[calls].copy_in(self._new_folder()))

    @contextmanager
    def both(self) -> Iterator[tuple[Trial, Trial]]:
        with self.filled(self.calls) as small, self.filled(self.calls * 10) as large:
            yield small, large

    def each_size(self, measure: Callable[[Trial], Figures]) -> dict[int, Figures]:
        with self.both() as trials:
            return {trial.calls: _noted(measure(trial)) for trial in trials}

    def _new_folder(self) -> Path:
        return self.folder / str(next(self._numbers))


def rates(bench: Bench, *, with_postgres: bool) -> None:
    with ExitStack() as stack:
        postgres, rounds = _on_postgres(bench, stack) if with_postgres else None, []
        for number in range(1, bench.rounds + 1):
            _doing(f"round {number} of {bench.rounds}")
            with bench.empty(bench.calls) as trial, bench.empty(bench.calls) as with_kinds:
                rounds.append(_noted(_round(trial, with_kinds, postgres)))
    report.rates(rounds)
    report.replays(rounds)
    _doing("large profiles")
    with bench.empty(bench.calls) as trial:
        report.large_profiles(trial.large_profiles())


def _round(trial: Trial, with_kinds: Trial, postgres: Trial | None) -> Figures:
    """The machine's speed drifts, so the baselines are taken in between the product's figures."""
    figures, bare = trial.fill(with_duckdb=True), [trial.baseline("bare")]
    figures |= replays.of_most(trial) | trial.reads()
    bare.append(trial.baseline("bare"))
    figures |= trial.single_calls(bare[-1].rate) | with_kinds.calls_with_identifiers(bare[-1].rate)
    textbook = trial.baseline("textbook", str(trial.folder / "textbook.db"))
    if postgres is not None:
        there = postgres.single_calls(bare[-1].rate)
        figures |= {"postgres": there["single"], "postgres_p99": there["single_p99"]}
    figures |= trial.calls_beside_a_replay(bare[-1].rate) | trial.batches()
    bare.append(trial.baseline("bare"))
    for name, loads in ("bare", bare), ("textbook", [textbook]):
        figures |= {name: mean(load.rate for load in loads), f"{name}_p99": mean(load.p99_ms for load in loads)}
    replays.add_leads(trial)
    return figures | replays.of_a_few(trial)


def _on_postgres(bench: Bench, stack: ExitStack) -> Trial:
    from tests.support.postgres import Cluster

    _doing("filling PostgreSQL")
    trial = stack.enter_context(bench.empty(bench.calls, stack.enter_context(Cluster()).new_database()))
    trial.fill()
    return trial


def _sizes(bench: Bench) -> None:
    """times and memory, at that size and at ten times it"""
    with bench.both() as (small, large):
        before, after, at_large = (dict(bench.imports[trial.calls]) for trial in (small, small, large))
        passes = (partial(Trial.whole_pass, name=name) for name in ("rebuild", "verify"))
        for trial in small, large:
            replays.add_leads(trial)
        # Each time on the large ledger is taken between two on the small one.
        for measure in (replays.of_most, partial(replays.of_a_few, adopting=False), *passes, Trial.one_at_a_time):
            for trial, figures in (small, before), (large, at_large), (small, after):
                figures |= _noted(measure(trial))
        bare = small.baseline("bare").rate
        loaded = small.single_calls(bare) | small.batches(_BATCHES_TO_FILL_THE_CACHE)
        at_large |= _noted(large.single_calls(bare) | large.batches(_BATCHES_TO_FILL_THE_CACHE))
    report.sizes([before | loaded, after | loaded], bench.calls, at_large)


def _merges(bench: Bench) -> None:
    """many merges into one person, and many holders of one email"""

    def rounds(measure: Callable[..., Figures], few: int) -> list[list[Figures]]:
        return [[once(measure, people) for people in (few, few * 10)] for _ in range(bench.rounds)]

    def once(measure: Callable[..., Figures], people: int) -> Figures:
        with bench.empty(people) as trial:
            return _noted(measure(trial, people=people))

    shapes = {"A chain of merges": merges.chain, "One profile absorbing all": merges.star}
    shapes["A chain, each with an email"] = merges.chain_with_emails
    by_work = {name: rounds(partial(merges.merging, history=shapes[name]), merges.FEW_MERGES) for name in shapes}
    report.merges(by_work | {"Holders of one email": rounds(merges.sharing_an_email, merges.FEW_HOLDERS)})


def _blocking(bench: Bench) -> None:
    """replays that only block a value or exclude calls, at that size and at ten times it"""
    report.replays_by_name(bench.each_size(replays.by_name))


def _adoption(bench: Bench) -> None:
    """a local replay and a whole one, each adopted while calls arrive without pause"""
    with bench.filled(bench.calls) as trial:
        replays.add_leads(trial)
        report.adoptions({name: _noted(replays.under_load(trial, name)) for name in replays.REQUESTS})


def _repairs(bench: Bench) -> None:
    """repairs, at that size and at ten times it"""
    report.repairs(bench.each_size(repairs.undoing))


def _feed(bench: Bench) -> None:
    """the feed, at that size and at ten times it"""
    with bench.both() as (small, large):
        report.feed(dict(zip(bench.sizes, map(_noted, feed.measure(small, large)), strict=True)))


def _webhooks(bench: Bench) -> None:
    """what one webhook costs, and its delay"""
    with bench.filled(bench.calls) as trial:
        kinds, rounds = {"Items only": None, "With profiles": "profile"}, range(bench.rounds)
        report.webhooks({name: [_noted(webhooks.measure(trial, kinds[name])) for _ in rounds] for name in kinds})


def _access_log(bench: Bench) -> None:
    """what the access log costs a read"""
    with bench.filled(bench.calls) as trial:
        report.access_log([_noted(access_log.costs(trial)) for _ in range(bench.rounds)])


def _search(bench: Bench) -> None:
    """searches, at a quarter of that size and at ten times that"""
    with bench.empty(bench.calls // 4) as small, bench.empty(bench.calls // 4 * 10) as large:
        searching.fill(small)
        searching.fill(large)
        report.searches(small.calls, *searching.measure(small, large))
        report.indexed_field(small.calls, searching.by_a_rare_value(small, large))


def _retention(bench: Bench) -> None:
    """erasures at that size, and retention at ten times it"""
    with bench.filled(bench.calls) as trial:
        erasing = _noted(retention.after_erasures(trial))
    with bench.empty(bench.calls * 10) as trial:
        report.retention(trial.calls, _noted(retention.expiring(trial)), erasing)


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "sizes": _sizes,
    "merges": _merges,
    "blocking": _blocking,
    "adoption": _adoption,
    "repairs": _repairs,
    "feed": _feed,
    "webhooks": _webhooks,
    "access-log": _access_log,
    "search": _search,
    "retention": _retention,
}


def _noted(figures: Figures) -> Figures:
    _doing(", ".join(f"{name} {value:.4g}" for name, value in figures.items()))
    return figures


def _doing(what: str) -> None:
    print(f"... {strftime('%X')} {what}", file=sys.stderr, flush=True)
