"""The permanent part of each entry as an `eventsourcing` event, and how it is stored."""

from typing import NamedTuple

from eventsourcing.domain import DomainEventProtocol
from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent

from ledger.journal.entries import PERMANENT

# The whole ledger is one stream, so that an entry's position is its version and can have no gap.
STREAM = "l"


class Appended(NamedTuple):
    originator_id: str
    originator_version: int
    received_at: int
    nonce: bytes
    digest: bytes
    hash: bytes


class Identified(Appended): ...


class PageHit(Appended): ...


class Tracked(Appended): ...


class AuthReset(Appended): ...


class IdentityUpdated(Appended): ...


class Merged(Appended): ...


class Renamed(Appended): ...


class RulesChanged(Appended): ...


class ReplayAdopted(Appended): ...


class PeopleErased(Appended): ...


# A fixed table: the library's own topics are class paths, which a rename would break.
EVENTS: dict[str, type[Appended]] = {
    "identify": Identified,
    "pageHit": PageHit,
    "track": Tracked,
    "resetAuth": AuthReset,
    "updateIdentity": IdentityUpdated,
    "merge": Merged,
    "rename": Renamed,
    "rules": RulesChanged,
    "adoption": ReplayAdopted,
    "erasure": PeopleErased,
}
_TOPICS = {event: topic for topic, event in EVENTS.items()}


class EntryMapper(Mapper[str]):
    def __init__(self) -> None:
        super().__init__(JSONTranscoder())

    def to_stored_event(self, domain_event: DomainEventProtocol[str]) -> StoredEvent:
        assert isinstance(domain_event, Appended)
        _, position, received_at, nonce, digest, link = domain_event
        state = PERMANENT.pack(received_at, nonce, digest, link)
        return StoredEvent(STREAM, position, _TOPICS[type(domain_event)], state)

    def to_domain_event(self, stored_event: StoredEvent) -> Appended:
        return EVENTS[stored_event.topic](
            STREAM, stored_event.originator_version, *PERMANENT.unpack(stored_event.state)
        )
