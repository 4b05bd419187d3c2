"""Calls that are stored together: load what they need, decide them, and save the rows."""

import os
from collections.abc import Callable, Sequence

from ledger.access import proofs, tokens
from ledger.base.errors import Damaged, LedgerError, Unavailable
from ledger.base.safe_logging import log_fault
from ledger.base.tuples import constructor
from ledger.comparing.expectation import Changed, expectation, likeness
from ledger.deciding.decide import decide
from ledger.deciding.find import as_found, owner_of
from ledger.feed.of_calls import CallChanges
from ledger.folding.aggregate_cache import AggregateCache
from ledger.folding.deciders import ByRules
from ledger.folding.fold import Fold, OnChange
from ledger.journal.deduplication import first_positions, message_digest
from ledger.journal.entries import NONCE_BYTES, SALT_BYTES
from ledger.journal.events import CallReceived
from ledger.ledger import Snapshot, Transaction
from ledger.model.calls import Call, Found, new_call
from ledger.model.references import ID, PROFILE, Reference, parse_reference
from ledger.storage.schema import MESSAGES, REASONS, TOKENS
from ledger.storage.tables import Row, RowWrite
from ledger.writing import keeping_out
from ledger.writing.admission import Submission
from ledger.writing.outcomes import Outcome, Result, first_outcomes, repair_in_the_way

_RANDOM_BYTES = NONCE_BYTES + SALT_BYTES
_new_outcome = constructor(Outcome)


class DecidedBatch:
    """Making one does its reading, so that `decide` seldom needs the database. It stores nothing."""

    def __init__(
        self, snapshot: Snapshot, cache: AggregateCache, submissions: Sequence[Submission], on_change: OnChange | None
    ) -> None:
        self._snapshot, self._cache, self._stream = snapshot, cache, snapshot.stream()
        self._on_change, self._changes = on_change, CallChanges(snapshot.rules)
        self._fold = Fold(cache, ByRules(snapshot.rules), on_change, self._changes.note)
        self._events: list[CallReceived] = []
        self._messages: list[Row] = []
        self._reasons: list[Row] = []
        self._grants: dict[str, Row] = {}
        self._digests = [self._message_digest(submission) for submission in submissions]
        self._answered = self._first_answers()
        self._submissions = self._with_tokens_checked(submissions)
        self._suppressed = keeping_out.naming_the_suppressed(snapshot, self._submissions)
        cache.prefetch([submission.sent for submission in self._submissions], snapshot.rules)

    def decide(self) -> list[Result]:
        submissions, digests = self._submissions, self._digests
        randomness = os.urandom(_RANDOM_BYTES * len(submissions))
        results: list[Result] = []
        for index, (submission, digest) in enumerate(zip(submissions, digests, strict=True)):
            if self._cache.is_full:
                self._free_the_cache()
            random = randomness[index * _RANDOM_BYTES : (index + 1) * _RANDOM_BYTES]
            if index in self._suppressed and not self._was_stored_whole(digest):
                results.append(self._keep_out(submission, digest, random))
                continue
            if isinstance(outcome := self._add_once(submission, digest, random), LedgerError):
                results.append(outcome)
                continue
            grant = submission.grant
            if grant and tokens.vouches_for(user_id := submission.sent["user_id"], outcome.call, outcome.decision):
                self._grants[grant.digest] = grant.digest, user_id, grant.expires_at, outcome.call.position
            results.append(outcome)
        return results

    def _add_once(self, submission: Submission, digest: str | None, random: bytes) -> Result:
        if digest in self._answered:
            return self._answered[digest]._replace(duplicate=True)
        result = (self._add_merge if submission.type == "merge" else self._add)(submission, random)
        if digest and not isinstance(result, LedgerError):
            self._answered[digest] = result
            self._messages.append((digest, result.call.position))
        return result

    @property
    def _is_a_preview(self) -> bool:
        return len(self._submissions) == 1

    def _was_stored_whole(self, digest: str | None) -> bool:
        """Someone else's call can name a value that was suppressed later, and its repeat is still a duplicate."""
        first = self._answered.get(digest)
        return first is not None and not first.call.erased and first.call.type != "resetAuth"

    def _keep_out(self, submission: Submission, digest: str | None, random: bytes) -> Result:
        signs_out = submission.type == "resetAuth" and "anonymous_id" in submission.sent
        told: Result = keeping_out.refusal(signed_out=signs_out)
        if submission.sender.role == "public":
            call = self._as_call(submission, random)
            told = Outcome(call, decide(call, self._snapshot.rules, self._cache), {}, suppressed=True)
        stored = self._add_once(keeping_out.bare_sign_out(submission), digest, random) if signs_out else None
        return stored if isinstance(stored, LedgerError) else told

    def _free_the_cache(self) -> None:
        """With nowhere to store them, the calls so far are forgotten."""
        snapshot = self._snapshot
        self._cache = snapshot.cache_over(snapshot.view(), snapshot.timeline(), snapshot.head.position)
        self._fold = Fold(self._cache, ByRules(snapshot.rules), self._on_change)

    def _add_merge(self, submission: Submission, random: bytes) -> Result:
        snapshot, cache, expect = self._snapshot, self._cache, None
        # It reads all that both people have, so it is worked out only for those who look at it.
        if submission.expect is not None or self._is_a_preview:
            people = [as_found(found, cache) for found in self._whom_it_names(submission)]
            likenesses = [one and likeness(one, cache.visitors_of(one.number).values()) for one in people]
            expect = expectation(snapshot.ledger.digest_key, likenesses)
        if submission.expect not in (None, expect):
            return Changed()
        result = self._add(submission, random)
        if isinstance(result, LedgerError):
            return result
        return result._replace(expect=expect, repair=repair_in_the_way(snapshot, result.call.position, result.decision))

    def _as_call(self, submission: Submission, random: bytes) -> Call:
        sent, timestamp, received_at = submission.sent, submission.timestamp, self._stream.next_time
        return new_call(
            position=self._stream.version + 1,
            type=submission.type,
            nonce=random[:NONCE_BYTES],
            timestamp=received_at if timestamp is None or timestamp > received_at else timestamp,
            sender=submission.sender,
            sent=sent,
            proof=submission.proof,
            found=self._whom_it_names(submission) if "profile" in sent or "profile_id" in sent else (),
        )

    def _add(self, submission: Submission, random: bytes) -> Result:
        stream, cache, position = self._stream, self._cache, self._stream.version + 1
        try:
            call = self._as_call(submission, random)
            event = stream.event_for(call, salt=random[NONCE_BYTES:])
            decision, evolved = self._fold.step(event)
        except (Unavailable, Damaged):
            raise
        except Exception as error:
            # One bad call spoils none of its neighbours, unless the cache has already taken part of it.
            if cache.position == position:
                raise
            reference = log_fault(f"A {submission.type} call could not be decided", error)
            return LedgerError(f"This call could not be decided and was not stored (reference {reference}).")
        stream.add(event)
        self._events.append(event)
        if submission.reason:
            self._reasons.append((position, submission.reason))

        ids = {} if evolved.profile is None else {evolved.profile.number: evolved.profile.id}
        if decision.origin is not None or decision.absorbed:
            previous = None if decision.origin is None else cache.profile(decision.origin)
            ids.update({profile.number: profile.id for profile in (previous, *evolved.absorbed) if profile})
        if decision.not_merged:
            ids.update({one.profile: other.id for one in decision.not_merged if (other := cache.profile(one.profile))})
        return _new_outcome(call, decision, ids)

    def _message_digest(self, submission: Submission) -> str | None:
        message_id = submission.sent.get("message_id")
        if message_id is None:
            return None
        return message_digest(self._snapshot.ledger.digest_key, message_id, public=submission.sender.role == "public")

    def _first_answers(self) -> dict[str | None, Outcome]:
        positions = first_positions(self._snapshot.session, [digest for digest in self._digests if digest])
        outcomes = first_outcomes(self._snapshot, set(positions.values())) if positions else {}
        return {digest: outcomes[position] for digest, position in positions.items()}

    def _with_tokens_checked(self, submissions: Sequence[Submission]) -> Sequence[Submission]:
        digests = {submission.token for submission in submissions if submission.token}
        if not digests:
            return submissions
        users = tokens.users_of(self._snapshot.session, digests, self._stream.next_time)

        def checked(submission: Submission, token: str) -> Submission:
            sent = dict(submission.sent)
            return submission._replace(sent=sent, proof=proofs.check_token(sent, users.get(token)))

        return [checked(submission, submission.token) if submission.token else submission for submission in submissions]

    def _whom_it_names(self, submission: Submission) -> tuple[Found, ...]:
        sent = submission.sent
        if "profile_id" in sent:
            return (self._find(Reference(ID, sent["profile_id"])),)
        return tuple(self._find(parse_reference(sent[name])) for name in ("profile", "other") if name in sent)

    def _find(self, reference: Reference) -> Found:
        if reference.kind == "user_id":
            profile = owner_of(reference.value, self._cache)
        elif reference.kind == "anonymous_id":
            visitor = self._cache.visitor(reference.value)
            profile = None if visitor is None else self._cache.profile(visitor.profile)
        else:
            created_at = self._snapshot.timeline().creating_call(PROFILE, reference.value)
            profile = self._cache.profile_of_call(created_at) if created_at else None
        if profile is None:
            return None
        return profile.user_ids[0] if profile.user_ids else profile.number


class WriteBatch(DecidedBatch):
    """Implements `Pending`."""

    def __init__(
        self,
        tx: Transaction,
        cache: AggregateCache,
        on_durable: Callable[[list[Result]], None],
        submissions: Sequence[Submission],
        on_change: OnChange | None = None,
    ) -> None:
        super().__init__(tx, cache, submissions, on_change)
        self._tx, self._on_durable = tx, on_durable
        self._results: list[Result] = []
        self._writes: list[RowWrite] = []

    def prepare(self) -> None:
        self._results = self.decide()
        self._take_writes()

    def save(self) -> None:
        # Even with no new event, the head is written. A repeat may be of a commit that was never confirmed, and
        # only a write waits for the disk and the standby.
        self._tx.save(self._stream)
        self._tx.session.apply(self._writes)
        self._writes = []

    def confirm(self) -> None:
        self._on_durable(self._results)

    @property
    def _is_a_preview(self) -> bool:
        return False

    def _free_the_cache(self) -> None:
        """A few hundred small calls can touch as many large profiles. What is saved now commits with the rest."""
        self._take_writes()
        self.save()

    def _take_writes(self) -> None:
        tx, delta, mentions = self._tx, self._cache.take_delta(), self._tx.mentions()
        calls, rules = [event.call for event in self._events], (tx.rules,)
        self._writes = [
            RowWrite("append", MESSAGES, self._messages),
            *tx.timeline().writes_for(self._events, delta.decisions),
            *tx.view().writes_for(delta),
            RowWrite("append", mentions.table, mentions.rows_for(calls, lambda _: rules)),
            *self._changes.take_writes(),
            RowWrite("insert", REASONS, self._reasons),
            RowWrite("upsert", TOKENS, list(self._grants.values())),
        ]
        self._events, self._messages, self._reasons, self._grants = [], [], [], {}
