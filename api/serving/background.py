"""What a server does between requests: replays, scans, indexes, webhooks, retention and tidying."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Literal

from api.serving.metrics import Metrics
from api.serving.pipes import Frames, Opening, framed
from api.serving.process import helper_command
from api.serving.webhooks.posting import Bounds
from ledger.access import tokens
from ledger.base import clock
from ledger.base.errors import LedgerError, NotFound, Unavailable
from ledger.base.safe_logging import log, log_fault
from ledger.base.times import SECOND
from ledger.following.drop_unused import drop_unused
from ledger.following.tracking import progress_of
from ledger.ledger import Ledger, Snapshot
from ledger.replays.lifecycle import fail_replay
from ledger.replays.records import find_replay, running_replays
from ledger.retention.runs import unattended_run
from projections.findings.scans import unattended_scan
from projections.indexes.building import unfinished_index
from projections.webhooks.lease import are_unattended

_REPLAYS_AT_ONCE = 2
_MOST_DEATHS = 3
_LOOK_SECONDS = 1
_TIDY_SECONDS = 60
_START_SECONDS = 3
_RETENTION_LOOK = 3_600 * SECOND

_Job = Literal["replay", "scan", "index", "delivery", "retention"]
_SETBACKS: dict[_Job, str] = {
    "scan": "A scan did not finish.",
    "index": "An index is held up.",
    "delivery": "The webhooks are held up.",
    "retention": "Retention did not finish.",
}


class _ProcessEnded(Unavailable):
    pass


class Background:
    def __init__(self, ledger: Ledger, opening: Opening, metrics: Metrics, delivery_bounds: Bounds) -> None:
        self._ledger, self._opening, self._metrics = ledger, opening, metrics
        self.delivery_bounds = delivery_bounds
        self._replaying: dict[str, asyncio.Task[None]] = {}
        self._lone_jobs: dict[_Job, asyncio.Task[None]] = {}
        self._lone_setbacks: dict[_Job, str] = {}
        self._next_retention = 0
        self._nudged = asyncio.Event()
        self._deaths = Counter[str]()
        self.setbacks: dict[str, str] = {}
        """Why each running replay last stopped. A full disk may not let that be stored."""

    def nudge(self) -> None:
        """Some work has just been queued."""
        self._nudged.set()

    async def see_to_webhooks(self) -> None:
        """A webhook has just become active. Wait a little for a process to take it up, so that no change has to."""
        self.nudge()
        with suppress(TimeoutError, Unavailable):
            async with asyncio.timeout(_START_SECONDS):
                while True:
                    if not await asyncio.to_thread(self._ledger.read, are_unattended):
                        return
                    await asyncio.sleep(0.05)

    async def work_on_replay(self, replay_id: str, work: Callable[[Ledger, str], None]) -> None:
        """`work` is sent to another process, so it must be a module's function, or a `partial` of one."""
        await self._in_a_process("replay", replay_id, work)

    async def run(self) -> None:
        next_tidy = monotonic()
        try:
            while True:
                self._nudged.clear()
                try:
                    await self._attend_to_replays()
                    await self._attend_to("scan", unattended_scan)
                    await self._attend_to("index", unfinished_index)
                    await self._attend_to("delivery", are_unattended, self.delivery_bounds)
                    await self._attend_to_retention()
                    if monotonic() >= next_tidy:
                        next_tidy = monotonic() + _TIDY_SECONDS
                        await asyncio.to_thread(self._tidy)
                except Unavailable:
                    pass
                except Exception as error:
                    log_fault("Background work failed", error)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._nudged.wait(), _LOOK_SECONDS)
        finally:
            tasks = [*self._replaying.values(), *self._lone_jobs.values()]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _attend_to_replays(self) -> None:
        unattended = await asyncio.to_thread(self._ledger.read, self._look)
        self._replaying = {replay_id: task for replay_id, task in self._replaying.items() if not task.done()}
        for replay_id in unattended:
            if replay_id not in self._replaying and len(self._replaying) < _REPLAYS_AT_ONCE:
                self._replaying[replay_id] = asyncio.create_task(self._replay(replay_id))

    def _look(self, snapshot: Snapshot) -> list[str]:
        session, head = snapshot.session, snapshot.head.position
        running = running_replays(session)
        self._metrics.position.set(head)
        self._metrics.count_ledger(snapshot)
        self._metrics.watch_webhooks(snapshot)
        self._metrics.replaying({one.id: progress_of(session, one.number) / max(head, 1) for one in running})
        return [replay.id for replay in running if replay.lease_until < clock.now()]

    async def _replay(self, replay_id: str) -> None:
        # If it is still running after a failure, the next look finds it again.
        try:
            await self._in_a_process("replay", replay_id, None)
            ended = await asyncio.to_thread(self._ledger.read, lambda now: find_replay(now.session, replay_id))
        except NotFound:
            return
        except LedgerError as error:
            await self._held_up(replay_id, error)
        else:
            if ended.state == "failed":
                log.error("The replay %s failed. %s", replay_id, ended.error)
            self.nudge()

    async def _held_up(self, replay_id: str, error: LedgerError) -> None:
        if self.setbacks.get(replay_id) != error.message:
            log.error("The replay %s is held up. %s", replay_id, error.message)
        self.setbacks[replay_id] = error.message
        # An outage passes, but what ends its process, such as a lack of memory, would end the next one too.
        if isinstance(error, _ProcessEnded) or not isinstance(error, Unavailable):
            self._deaths[replay_id] += 1
        if self._deaths[replay_id] >= _MOST_DEATHS:
            why = f"Its process ended early {_MOST_DEATHS} times. It may need more memory than the server is allowed."
            with suppress(LedgerError):
                await asyncio.to_thread(fail_replay, self._ledger, replay_id, why)
                log.error("The replay %s failed. %s", replay_id, why)

    async def _attend_to_retention(self) -> None:
        # Only now and then, so that a policy which has just been set is seldom applied before it can be counted.
        or_due = clock.now() >= self._next_retention
        await self._attend_to("retention", partial(unattended_run, or_due=or_due), or_due)
        if or_due:
            self._next_retention = clock.now() + _RETENTION_LOOK

    async def _attend_to(self, job: _Job, is_wanted: Callable[[Snapshot], object], *arguments: object) -> None:
        """For a job of which one runs at a time, on one node."""
        if job in self._lone_jobs and not self._lone_jobs[job].done():
            return
        if await asyncio.to_thread(lambda: bool(self._ledger.read(is_wanted))):
            self._lone_jobs[job] = asyncio.create_task(self._do_alone(job, *arguments))

    async def _do_alone(self, job: _Job, *arguments: object) -> None:
        # The job's own record counts its attempts, if it gives up at all.
        try:
            await self._in_a_process(job, *arguments)
        except LedgerError as error:
            cause = "The process stopped early." if isinstance(error, _ProcessEnded) else error.message
            if self._lone_setbacks.get(job) != cause:
                log.error("%s %s", _SETBACKS[job], cause)
            self._lone_setbacks[job] = cause
            # Or a full disk would start a process every second.
            await asyncio.sleep(self._ledger.tuning.lease_seconds)
        else:
            self._lone_setbacks.pop(job, None)
            self.nudge()

    async def _in_a_process(self, job: _Job, *arguments: object) -> None:
        command = helper_command(f"api.serving.{job}_process")
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.PIPE
            )
        except OSError as error:
            raise Unavailable(f"A process for the {job} could not be started: {error.strerror}.") from error
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(framed((self._opening, *arguments)))
            written = await process.stdout.read()
        finally:
            process.stdin.close()
            await process.wait()
        if not (reports := list(Frames().feed(written))):
            raise _ProcessEnded(f"The {job}'s process stopped early. Read the {job} to see where it stands.")
        if reports[0] is not None:
            raise reports[0]

    def _tidy(self) -> None:
        drop_unused(self._ledger)
        if self._ledger.read(lambda snapshot: tokens.has_expired_tokens(snapshot.session, clock.now())):
            with self._ledger.writing() as tx:
                tokens.forget_expired(tx.session, clock.now())
