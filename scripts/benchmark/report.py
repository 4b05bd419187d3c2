"""Print the figures as Markdown tables. A ratio is taken within each round, then the median over the rounds."""

import os
import platform
import sqlite3
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

from benchmark.trial import Figures

Rounds = Sequence[Figures]

_RATES = {
    "bare": "bare",
    "bare_get": "bare GET",
    "textbook": "textbook",
    "scan": "scan",
    "single": "Single durable calls",
    "graph": "Single calls with identifiers, under `graph`",
    "reads": "Profile reads by user id",
    "batch": "Calls through `batch`",
    "import": "Calls through `import`",
    "beside": "Single calls beside a replay",
    "postgres": "Single calls on PostgreSQL",
}
_RATIOS = (
    ("single", "bare", 0.35),
    ("graph", "bare", 0.30),
    ("single", "textbook", 5),
    ("reads", "bare_get", 0.55),
    ("batch", "bare", 0.5),
    ("import", "bare", 0.5),
    ("beside", "single", 0.5),
    ("postgres", "single", 0.5),
)
_REQUESTS = {"write": "A write", "read": "A read", "search": "A search", "explain": "`explain`", "as_of": "`as_of`"}
_PASSES = {"local": "A local replay", "whole": "A whole replay", "rebuild": "`rebuild`", "verify": "`verify`"}
_FEED_PAGES = {
    "page_ms": "100 items",
    "with_profiles_ms": "100 items with `include=profile`",
    "known_only_ms": "100 items with `anonymous=false`",
    "past_visits_ms": "Empty, when `anonymous=false` leaves out all",
}
_MEMORY = {"server": "`serve` under single calls", "batch": "`serve` under batches", "import": "`import`"} | _PASSES


def machine() -> None:
    model = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0].strip("\t :")
    print(f"{os.cpu_count()} cores of {model}; Python {platform.python_version()}; SQLite {sqlite3.sqlite_version}")


def rates(rounds: Rounds) -> None:
    measured = [name for name in _RATES if name in rounds[0]]
    _table(
        ("Work", "A second (least to most)", "p99, ms"),
        [(_RATES[name], _of(rounds, name), _of(rounds, f"{name}_p99")) for name in measured],
    )
    rows = []
    for name, baseline, target in _RATIOS:
        if name in measured:
            ratios = [figures[name] / figures[baseline] for figures in rounds]
            label = f"{_RATES[name]}, to {_RATES[baseline][0].lower()}{_RATES[baseline][1:]}"
            rows.append((label, _spread(ratios), f"at least {target:g}", _verdict(median(ratios) >= target)))
    for name, label, limit in ("single_p99", "p99 of single calls, ms", 50), ("disk", "Bytes on disk a call", 1000):
        rows.append((label, _of(rounds, name), f"under {limit:,}", _verdict(median(r[name] for r in rounds) < limit)))
    _table(("Measure", "Median (least to most)", "Target", ""), rows)


def replays(rounds: Rounds) -> None:
    adds = [100 * one["adoption_adds"] for one in rounds]
    local, whole = ([one[f"{name}_scans"] for one in rounds] for name in ("local", "whole"))
    rows = [
        ("A local replay, in scans", _spread(local), "at most 20", _verdict(median(local) <= 20)),
        ("What adopting it adds to the ledger, %", _spread(adds), "under 2", _verdict(median(adds) < 2)),
        ("A whole replay, in scans", _spread(whole), "at most 40", _verdict(median(whole) <= 40)),
    ]
    _table(("Measure", "Median (least to most)", "Target", ""), rows)
    timed = {"duckdb_s": "DuckDB's id map", "local_s": "A local replay", "adopt_s": "Its adoption"}
    timed["whole_s"] = "A whole replay"
    _table(("Work", "Seconds"), [(label, _of(rounds, name)) for name, label in timed.items()])


def replays_by_name(by_size: dict[int, Figures]) -> None:
    (small, large), rows = by_size.values(), []
    for name, label in ("block_s", "Blocking a user id of 200 browsers"), ("exclude_s", "Excluding 200 calls"):
        growth = large[name] / small[name]
        rows.append((label, _number(small[name]), _number(large[name]), f"{growth:.2f}", _verdict(growth <= 2)))
    _table(("A replay, s", *(f"{calls:,} calls" for calls in by_size), "Growth", "At most 2"), rows)


def sizes(rounds: Rounds, calls: int, large: Figures) -> None:
    """Times and memory, and how they grow with ten times the calls."""

    def row(label: str, name: str, judge: Callable[[float, float], tuple[str, bool]]) -> tuple[str, ...]:
        against, is_met = judge(median(figures[name] for figures in rounds), large[name])
        return label, _of(rounds, name), _number(large[name]), against, _verdict(is_met)

    def growth(most: float) -> Callable[[float, float], tuple[str, bool]]:
        return lambda small, big: (f"{big / small:.2f} times; at most {most:g}", big / small <= most)

    def under(most: float) -> Callable[[float, float], tuple[str, bool]]:
        return lambda _, big: (f"under {most:,}", big < most)

    rows = [row(f"{label}, ms", f"{name}_ms", growth(1.5)) for name, label in _REQUESTS.items()]
    rows += [row(f"{label}, s", f"{name}_s", growth(13)) for name, label in _PASSES.items()]
    rows += [row(f"{label}, peak MB", f"{name}_mb", under(512)) for name, label in _MEMORY.items()]
    rows += [row("Bytes on disk a call", "disk", under(1000))]
    _table(("", f"{calls:,} calls", f"{calls * 10:,} calls", "Target", ""), rows)


def large_profiles(figures: Figures) -> None:
    rows = []
    for name, label in ("many_calls", "100,000 calls"), ("many_browsers", "10,000 browsers"):
        ratios = [figures[f"{name}_{verb}"] for verb in ("write", "read")]
        rows.append((label, *map(_number, (*ratios, figures[f"{name}_as_of"])), _verdict(max(ratios) <= 2)))
    _table(("One profile with", "A write, to an ordinary one", "A read", "`as_of`", "The first two at most 2"), rows)
    print(f"\n`as_of` with 100,000 calls, at most 20: {_verdict(figures['many_calls_as_of'] <= 20)}")


def merges(by_work: dict[str, list[list[Figures]]]) -> None:
    rows, steps = [], {"search_ms": ": a search after it", "erase_ms": ": their erasure"}
    for work, rounds in by_work.items():
        few, many = zip(*rounds, strict=True)
        for name in few[0]:
            growth = [large[name] / small[name] for small, large in rounds]
            times = (_number(median(one[name] for one in side)) for side in (few, many))
            rows.append((work + steps.get(name, ""), *times, _spread(growth), _verdict(median(growth) <= 14)))
    _table(("Work, ms", "Few", "Ten times as many", "Growth", "At most 14"), rows)


def adoptions(by_kind: dict[str, Figures]) -> None:
    names = "replay_s", "adopt_s", "megabytes", "rate", "wait_ms"
    headings = "Under load", "The replay, s", "Its adoption, s", "Peak MB", "Live calls a second", "Longest wait, ms"
    _table(
        headings, [[_PASSES[kind], *(_number(figures[name]) for name in names)] for kind, figures in by_kind.items()]
    )


def repairs(by_size: dict[int, Figures]) -> None:
    small, large = by_size.values()
    rows = []
    for name, label in ("undo_ms", "An ordinary merge"), ("kiosk_ms", "One whose person used a kiosk"):
        writes, growth = [one[name] / one["write_ms"] for one in (small, large)], large[name] / small[name]
        times = [
            f"{_number(one[name])} ms, {_number(ratio)} writes"
            for one, ratio in zip((small, large), writes, strict=True)
        ]
        rows.append((label, *times, f"{growth:.2f}", _verdict(max(writes) < 100 and growth <= 2)))
    sizes = [f"{calls:,} calls" for calls in by_size]
    _table(("Undoing", *sizes, "Growth", "Under 100 writes, and at most 2"), rows)
    longest = ("longest_undo_ms", "The longest repair, ms"), ("longest_write_ms", "The longest live call, ms")
    _table(("Side by side", *sizes), [(label, _number(small[name]), _number(large[name])) for name, label in longest])


def retention(calls: int, expiring: Figures, erasing: Figures) -> None:
    is_met = expiring["megabytes"] < 512 and expiring["longest_ms"] < 1_000
    rows = [
        ("Calls removed", f"{expiring['share']:.0%}"),
        ("Time", f"{_number(expiring['seconds'])} s, {_number(expiring['imports'])} times their import"),
        ("Memory, MB", _number(expiring["megabytes"])),
        (
            "A live call before the run, and during it, ms",
            f"{_number(expiring['alone_ms'])}, {_number(expiring['median_ms'])}",
        ),
        ("The longest live call, ms", _number(expiring["longest_ms"])),
        ("Under 512 MB and 1,000 ms", _verdict(is_met)),
        ("`verify` afterwards", f"{_number(expiring['verify_mb'])} MB, {expiring['decided_again']:.2%} decided again"),
    ]
    _table(("Retention", f"{calls:,} calls"), rows)
    checked = (
        f"{erasing['decided_again']:.3%}",
        f"{erasing['unchecked']:.0f}",
        _verdict(erasing["decided_again"] >= 0.95),
    )
    _table(("After 100 erasures", "Decided again", "Unchecked", "At least 95%"), [("`verify`", *checked)])


def webhooks(by_kind: dict[str, Rounds]) -> None:
    rows = []
    for kind, rounds in by_kind.items():
        ratios, longest = [one["with"] / one["without"] for one in rounds], max(one["longest_ms"] for one in rounds)
        delays = _of(rounds, "median_ms"), _number(longest), _of(rounds, "behind_s")
        rows.append((kind, _spread(ratios), *delays, _verdict(median(ratios) >= 0.8 and longest < 1_000)))
    delay_headings = "A change arrives, ms", "The longest, ms", "Behind after the load, s"
    _table(("One webhook", "Writes, to those without", *delay_headings, "At least 0.8, and under 1,000 ms"), rows)


def feed(by_size: dict[int, Figures]) -> None:
    sizes, rows = [f"{calls:,} calls" for calls in by_size], []
    for name, label in _FEED_PAGES.items():
        small, large = (one[name] for one in by_size.values())
        times = _number(small), _number(large)
        rows.append((label, *times, f"{large / small:.2f}", _verdict(large / small <= 1.5)))
    _table(("A page, ms", *sizes, "Growth", "At most 1.5"), rows)
    rows = []
    for name, label in ("heard_ms", "Median"), ("longest_heard_ms", "Longest"):
        waits = [one[name] for one in by_size.values()]
        rows.append((label, *map(_number, waits), _verdict(max(waits) < 1000)))
    _table(("From a call to a waiting reader, ms", *sizes, "Under 1,000"), rows)


def searches(calls: int, small: Figures, large: Figures) -> None:
    growth = {name: large[name] / small[name] for name in small}
    rows = [
        (name, _number(small[name]), _number(large[name]), f"{times:.2f}", _verdict(times <= 1.5))
        for name, times in growth.items()
    ]
    _table(("A search, ms", f"{calls:,} calls", f"{calls * 10:,} calls", "Growth", "At most 1.5"), rows)


def indexed_field(calls: int, times: dict[str, tuple[float, float]]) -> None:
    rows = [(name, *map(_number, both), f"{both[1] / both[0]:.2f}") for name, both in times.items()]
    _table(("`field.NAME` with a rare value, ms", f"{calls:,} calls", f"{calls * 10:,} calls", "Growth"), rows)
    small, large = times["Indexed"]
    print(f"\nIndexed, at most 2: {_verdict(large / small <= 2)}")


def access_log(rounds: Rounds) -> None:
    rows = []
    for name, label, least in (
        ("beside", "A server key's reads, while the log is being written", 0.95),
        ("profile", "A reader key's reads of a profile", 0.8),
        ("list", "A reader key's pages of 50 profiles", 0.8),
    ):
        is_met = median(one[f"{name}_rate"] for one in rounds) >= least
        ratios = _of(rounds, f"{name}_rate"), _of(rounds, f"{name}_time")
        rows.append((label, *ratios, f"at least {least}", _verdict(is_met)))
    _table(("To reads that are not logged", "Rate", "Processor time for each", "Target for the rate", ""), rows)


def _of(rounds: Rounds, name: str) -> str:
    return _spread([figures[name] for figures in rounds]) if name in rounds[0] else ""


def _spread(values: Sequence[float]) -> str:
    least, most = _number(min(values)), _number(max(values))
    return _number(median(values)) + (f" ({least} to {most})" if least != most else "")


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print()
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |", flush=True)
