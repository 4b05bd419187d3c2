"""How far each follower has got, as the library's tracking records."""

from collections.abc import Iterable

from eventsourcing.persistence import Tracking

from ledger.storage.database import Session


def tracked_position(session: Session, view: int) -> int:
    return session.tracker.max_tracking_id(_name(view)) or 0


def track(session: Session, view: int, position: int) -> None:
    session.tracker.insert_tracking(Tracking(_name(view), position))


def progress_of(session: Session, replay: int) -> int:
    """The furthest that it has got, in its trial or in its view."""
    return max(tracked_position(session, replay), session.tracker.max_tracking_id(_trial_name(replay)) or 0)


def note_trial(session: Session, replay: int, position: int) -> None:
    """Only to be shown. A trial keeps nothing, so one that is killed begins again."""
    if position > progress_of(session, replay):
        session.tracker.insert_tracking(Tracking(_trial_name(replay), position))


def forget_tracking(session: Session, views: Iterable[int]) -> None:
    names = [name for view in views for name in (_name(view), _trial_name(view))]
    session.rows("DELETE FROM tracking WHERE application_name IN (?*)", names)


def _trial_name(replay: int) -> str:
    return f"trial_{replay}"


def _name(view: int) -> str:
    return f"view_{view}"
