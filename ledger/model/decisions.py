"""What the rules made of one call.

A decision outlives erasure, so it names values and fields by their place in the call. Only its `forms` are personal.
"""

from enum import StrEnum
from typing import Literal, NamedTuple

from ledger.base.tuples import constructor
from ledger.model.normal_forms import Format

# Raise this with any change to a released version that could decide a stored call differently.
# A local replay must then suspect every older decision, as it does those of format 1.
RESOLVER_VERSION = 2


class Rule(StrEnum):
    USER_ID_CONTINUE = "user_id.continue"
    USER_ID_SWITCH = "user_id.switch"
    USER_ID_ASSIGN = "user_id.assign"
    USER_ID_CREATE = "user_id.create"
    EMAIL_CONTINUE = "email.continue"
    EMAIL_SWITCH = "email.switch"
    EMAIL_CREATE = "email.create"
    EMAIL_ASSIGN = "email.assign"
    EMAIL_OVERWRITE = "email.overwrite"
    IDENTIFIER_CONTINUE = "identifier.continue"
    IDENTIFIER_SWITCH = "identifier.switch"
    IDENTIFIER_ASSIGN = "identifier.assign"
    IDENTIFIER_CREATE = "identifier.create"
    VISITOR_RESET = "visitor.reset"
    VISITOR_CONTINUE = "visitor.continue"
    VISITOR_NEW = "visitor.new"
    UNTRUSTED_ANONYMOUS = "untrusted.anonymous"
    UPDATE_APPLY = "update.apply"
    MERGE_APPLY = "merge.apply"
    MERGE_ALREADY = "merge.already"
    RENAME_APPLY = "rename.apply"
    RELEASE_APPLY = "release.apply"
    REFUSED_BAD_PROOF = "refused.bad_proof"
    REFUSED_KEPT_APART = "refused.kept_apart"
    REFUSED_NO_IDENTIFIER = "refused.no_identifier"
    REFUSED_NO_PROFILE = "refused.no_profile"
    REFUSED_NOT_UNIQUE = "refused.not_unique"
    REFUSED_UNTRUSTED = "refused.untrusted"
    REFUSED_UNVERIFIED_HOLDER = "refused.unverified_holder"
    REFUSED_USER_ID_CHANGE = "refused.user_id_change"
    REFUSED_WORKSPACE_CONFLICT = "refused.workspace_conflict"
    EXCLUDED = "excluded"
    ERASED = "erased"


JOINING_RULES = frozenset(rule for rule in Rule if rule.endswith((".assign", ".switch", ".overwrite")))
"""Those by which a call takes a profile that it was not yet known to belong to."""

Standing = Literal["proven", "failed", "server", "claimed"]
UNTRUSTED_CLAIM = "untrusted-claim"

Ignored = tuple[str, str]
"""A place in the call, such as `user_id`, `context.ip` or `fields.3` (the fourth field), and the reason."""

# Bits of `Decision.effects`. They are stored, so their values never change.
IS_LINK = 1  # it created, named, verified or merged its profile, or brought a visitor to it
IS_SECURITY_EVENT = 2
CHANGES_ACCOUNT = 4  # it created an account or workspace, or changed one's values
TAKES_USER_ID = 8
VERIFIES = 16
JOINS_ACCOUNT = 32
DETACHES_VISITORS = 64  # those that pointed at its profile before
DETACHES_ABSORBED_VISITORS = 128  # else they move to its profile
SHARES_BROWSER = 256  # its visitor is a shared browser from here on, or still is
FORGETS_BROWSER = 512  # its browser had been left, so it had no current profile
KEEPS_EMAILS = 1024  # its profile keeps every email that it, or the one that it absorbs, held
HAS_FORMS = 2048

Room = tuple[int, int]
"""An absorbed profile, and how many of its field names that the survivor lacks are taken over."""

Pair = tuple[int, int]
"""The positions of two calls that are known to be different people's."""

Forms = tuple[tuple[str, str | None], ...]
"""What the phone library made of each text that it changed, or None if it was no number. Its answers change with its
releases, so they are stored, beside the decision and where an erasure can destroy them."""


class KeptValue(NamedTuple):
    """A value that the call's profile keeps or, for a release, lets go, with what the rules said of its kind."""

    place: str
    """`email`, or such as `identifiers.1.0` or `fields.3.0`: the first item of the second kind or the fourth field."""
    kind: str
    format: Format
    limit: int = 0
    device: bool = False
    vouched: bool = False


class Matched(NamedTuple):
    value: int
    """Its index in `kept`."""
    profile: int
    """The one that it led to."""


NotMergedReason = Literal["user_id", "limit", "device", "kept_apart"]


class NotMerged(NamedTuple):
    profile: int
    kind: str
    reason: NotMergedReason


class Decision(NamedTuple):
    """Profiles, accounts and workspaces are numbered by the position of the call that created them.

    A visitor is numbered by the position of the call that brought it to its current profile.
    """

    rule: Rule
    standing: Standing | None
    profile: int | None = None
    effects: int = 0
    visitor: int | None = None
    """The visitor's number after the call, if the call points it at `profile`."""
    origin: int | None = None
    """The profile that the visitor pointed at before, if that is not `profile`."""
    left: int | None = None
    """The visitor's number at `origin`, if the call took it away from there."""
    absorbed: tuple[int, ...] = ()
    account: int | None = None
    workspace: int | None = None
    security_event: str | None = None
    ignored: tuple[Ignored, ...] = ()
    rooms: tuple[Room, ...] = ()
    """Only for those whose names might not all fit."""
    kept: tuple[KeptValue, ...] = ()
    matched: tuple[Matched, ...] = ()
    not_merged: tuple[NotMerged, ...] = ()
    apart: tuple[Pair, ...] = ()
    """The call's own pairs, itself first, for its profile to remember. For a refused merge, the pair in its way."""
    forms: Forms = ()
    version: int = RESOLVER_VERSION
    """Of the resolver that made it."""

    @property
    def previous(self) -> int | None:
        return None if self.left is None else self.origin

    @property
    def is_refusal(self) -> bool:
        return self.rule.startswith("refused.")

    def agrees_with(self, other: "Decision") -> bool:
        """Whether a reader would see no difference."""
        return self._visible() == other._visible()

    def _visible(self) -> tuple[object, ...]:
        return self.rule, self.standing, self.profile, self.previous, self.absorbed, self.security_event, self.ignored


new_decision = constructor(Decision)
