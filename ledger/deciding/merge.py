"""Step 6: which profiles a call folds into the one that it found."""

from ledger.aggregates import handles
from ledger.aggregates.profile import Profile
from ledger.calls import Call
from ledger.deciding.junk import Said
from ledger.known import Known
from ledger.rules import Rules


def to_absorb(
    call: Call, said: Said, current: Profile | None, found: Profile | None, rules: Rules, known: Known
) -> list[Profile]:
    candidates: dict[int, Profile | None] = {}
    if rules.merge_anonymous and current is not None and (found is None or current.number != found.number):
        candidates[current.number] = current
    if rules.merge_by_email and said.user_id is not None and said.email is not None and _email_is_vouched(call, said):
        holders = known.holders(handles.of_email(said.email))
        for number in sorted(number for number, rank in holders.items() if rank == handles.UNNAMED):
            if found is None or number != found.number:
                candidates.setdefault(number, known.profile(number))
    if not candidates:
        return []
    expected = set() if found is None else found.emails
    if said.email is not None:
        expected.add(handles.of_email(said.email))
    return [other for other in candidates.values() if other and not other.user_ids and other.emails <= expected]


def _email_is_vouched(call: Call, said: Said) -> bool:
    return said.trusted or (call.proof is not None and "email" in call.proof.covers)
