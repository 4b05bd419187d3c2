"""The `eventsourcing` application that entries are appended through."""

from collections.abc import Sequence
from typing import cast

from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, Mapper
from eventsourcing.utils import Environment, EnvType

from ledger.journal.entries import Entry
from ledger.journal.events import EVENTS, STREAM, EntryMapper
from ledger.storage.database import Session
from ledger.storage.schema import BODIES


class JournalApplication(Application[str]):
    """Snapshots and the aggregate cache stay off: they would keep erased data and old rules."""

    def __init__(self, session: Session) -> None:
        self.session = session
        super().__init__()

    def append(self, entries: Sequence[Entry]) -> None:
        # `save` would do the same after a protocol check of each event that costs more than storing it.
        self.events.put([EVENTS[entry.type]._make((STREAM, entry.position, *entry[2:6])) for entry in entries])
        self.session.insert(BODIES, [(entry.position, entry.body) for entry in entries if entry.body is not None])

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # Empty, or the process's environment variables would choose the store.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return EntryMapper()

    def construct_recorder(self) -> ApplicationRecorder:
        # With one stream the versions are the order, so the library's notification ids are not needed.
        return cast(ApplicationRecorder, self.session.recorder)
