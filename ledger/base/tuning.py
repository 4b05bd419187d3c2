"""Sizes and waits that change how the work is done, and never its result."""

from dataclasses import dataclass

_LOCAL_SHARE = 20


@dataclass(frozen=True, kw_only=True)
class Tuning:
    short_step: int = 2_000
    """The entries whose rows a follower saves at once. This bounds how long live calls wait for it."""
    quiet_factor: int = 4
    """While no call arrives, this many short steps are saved at once."""
    steps: int = 25
    """A step rewrites pages all over its view. For a call's cost to stay flat, a step is this share of the ledger."""
    longest_step: int = 80_000
    cache_bytes: int = 128 * 1024 * 1024
    """The memory for a fold's aggregates, and for the rows that are made of them."""
    lease_seconds: float = 4
    """How long a replay, a scan or the webhooks are left alone after their worker has died."""
    retry_seconds: float = 1
    """The pause after a webhook's first failure. Each further one doubles it."""
    lock_seconds: float = 10
    """How long a statement waits for one of the database's own locks."""
    purge_seconds: float = 60
    """How long `purge` waits for those who can still see erased rows."""
    probe_seconds: float = 0.5
    """How often a writer that has failed looks whether it can write again."""
    plan_seconds: float = 2
    """How long PostgreSQL may keep a statement's plan, which goes stale as its tables grow."""
    rehearsed_calls: int = 20_000
    """How many calls a dry run decides together. It forgets them before the next ones, so its memory is bounded."""
    repaired_calls: int = 50_000
    """The most that a repair decides again, while live calls wait. A larger change is left to a replay."""
    local_calls: int = 5_000
    """A replay that concerns so few calls is local, however small the ledger. With 0, none is."""
    indexed_profiles: int = 1_000
    """How many profiles are put in a field's index in one transaction, while live calls wait."""
    expired_calls: int = 1_000
    """How many calls retention erases in one transaction, while live calls wait."""

    def step_for(self, entries: int) -> int:
        """The length of a step, in a ledger of so many entries."""
        return max(self.short_step, min(entries // self.steps, self.longest_step))

    def most_local_calls(self, entries: int) -> int:
        """Adopting a local replay may decide its calls under the lock, so it must be a small part of the ledger."""
        return min(self.repaired_calls, max(self.local_calls, entries // _LOCAL_SHARE))


DEFAULT_TUNING = Tuning()
