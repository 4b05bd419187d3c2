"""The terms by whose start a profile or a company is searched for. They follow from its state, under any rules.

A stored term is its holder's tier, a letter for its sort, and its text. Each tier has twice the positions of the one
before, so a rare term takes one look in each of a few tiers, and a common one fills a page from the oldest alone.
Files have a tier of their own, since they pass from one profile to another.
"""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

from ledger.aggregates import former_values
from ledger.aggregates.company import Company
from ledger.aggregates.field_values import VALUE, Slot
from ledger.aggregates.former_values import LONGEST_TEXT, NAME_FIELDS, names_in, texts_in
from ledger.aggregates.profile import Profile
from ledger.folding.ports import Delta
from ledger.model.identifiers import as_list
from ledger.model.normal_forms import fold
from ledger.storage.tables import Row, RowWrite, Table
from projections.tables.files import FileChanges
from projections.tables.made_up_names import code_of
from projections.tables.phones import Phone, is_for_phones, phone_in
from projections.tables.words import has_no_spaces, ways_to_read, words_of

WHOLE, WORD, PHONE, MADE_UP = "i", "n", "t", "m"
"""Of a profile: an identifier, a word of a name, the end of a phone number, and a made-up name."""
OF_COMPANIES = {"account": ("A", "a"), "workspace": ("W", "w")}
"""A ref or a domain, and a word of a name."""

TIER_OF_FILES = -1

_FIRST_TIER_BITS = 10
_MOST_OF_A_LIST = 100
_DOMAIN_FIELDS = "domains", "domain", "website"
_AROUND_A_DOMAIN = re.compile(r"(?:[a-z]+://)?(?:[^/@]*@)?(?:www\.)?([^/]*).*", re.DOTALL)


class _Texts(NamedTuple):
    """Most calls change none of these, and then nothing need be spelled out."""

    identifiers: list[str]
    emails: list[str]
    names: list[str]
    phones: list[str]
    is_named: bool


_SORTS = "identifiers", "emails", "names", "phones"
_NO_TEXTS = _Texts([], [], [], [], is_named=True)


def tier_of(holder: int) -> int:
    return max(0, holder.bit_length() - _FIRST_TIER_BITS) if holder >= 0 else TIER_OF_FILES


def in_tier(tier: int, term: str) -> str:
    return chr(ord("0") + tier) + term


def as_term(text: str) -> str:
    return fold(text).casefold()[:LONGEST_TEXT]


def as_domain(text: str) -> str:
    """Of an address or an email too."""
    return _AROUND_A_DOMAIN.sub(r"\1", as_term(text), count=1)


def words_sought(text: str) -> set[tuple[str, ...]]:
    """The start of an email should not find everyone with that first name."""
    return set() if "@" in text else ways_to_read(text)


def term_writes(table: Table, delta: Delta, of_files: FileChanges) -> list[RowWrite]:
    changed = [(file, *_changed_in_a_file(*holders)) for file, holders in of_files.items()]
    for number, profile in delta.profiles.items():
        before = delta.before[number]
        if number in delta.absorbed or profile.file:
            changed.append((number, terms_of(before) if before and not before.file else set(), set()))
        elif before is None:
            changed.append((number, set(), terms_of(profile)))
        elif _may_differ(before, profile) and (old := _texts(before)) != (new := _texts(profile)):
            changed.append((number, _terms(before.id, old), _terms(profile.id, new)))
    for key, company in delta.companies.items():
        earlier = delta.companies_before.get(key)
        changed.append((company.number, terms_of_company(earlier) if earlier else set(), terms_of_company(company)))
    return [
        RowWrite("delete", table, sorted(row for holder, old, new in changed for row in rows_of(holder, old - new))),
        RowWrite("upsert", table, sorted(row for holder, old, new in changed for row in rows_of(holder, new - old))),
    ]


def term_rows(profile: Profile) -> list[Row]:
    return rows_of(profile.filed_under, _changed_in_a_file(None, profile)[1] if profile.file else terms_of(profile))


def rows_of(holder: int, terms: Iterable[str]) -> list[Row]:
    tier = in_tier(tier_of(holder), "")
    return [(tier + term, holder) for term in terms]


def terms_of(profile: Profile) -> set[str]:
    if not (profile.slots or profile.user_ids or profile.kept or profile.former):
        return {MADE_UP + code_of(profile.id)}
    return _terms(profile.id, _texts(profile))


def terms_of_company(company: Company) -> set[str]:
    (whole, word), fields = OF_COMPANIES[company.kind], company.fields
    domains = [as_domain(one) for name in _DOMAIN_FIELDS for one in _as_texts(fields.get(name))]
    names = [*_as_texts(company.ref), *_as_texts(fields.get("display_name")), *_as_texts(fields.get("name"))]
    terms = {whole + text for text in (as_term(company.ref or ""), *domains) if text}
    return terms.union(*(_of_name(name, whole, word) for name in names[:_MOST_OF_A_LIST]))


def phones_of(profile: Profile) -> list[Phone]:
    return list(filter(None, map(phone_in, _texts(profile).phones)))


def _changed_in_a_file(before: Profile | None, after: Profile | None) -> tuple[set[str], set[str]]:
    """The terms that go, and those that come. Here each text has terms of its own, so the others need no look."""
    if before and after and before.id == after.id and not _may_differ(before, after):
        return set(), set()
    old, new = (_texts(one) if one else _NO_TEXTS for one in (before, after))
    gone, come = (
        _terms(one.id, _NO_TEXTS._replace(is_named=texts.is_named)) if one else set()
        for one, texts in ((before, old), (after, new))
    )
    for sort in _SORTS:
        earlier, later = set(getattr(old, sort)), set(getattr(new, sort))
        for terms, texts in (gone, earlier - later), (come, later - earlier):
            terms.update(*[_terms_of_its_own(sort, text) for text in texts])
    return gone, come


def _terms_of_its_own(sort: str, text: str) -> list[str]:
    # Nothing that is sought has a capital letter, so no search can match into this ending.
    ending = "X" + hashlib.blake2b(f"{sort}:{text}".encode(), digest_size=8).hexdigest()
    identifiers, emails, names, phones = ([text] if one == sort else [] for one in _SORTS)
    return [term + ending for term in _terms("", _Texts(identifiers, emails, names, phones, is_named=True))]


def _may_differ(one: Profile, other: Profile) -> bool:
    return not (
        one.slots is other.slots
        and one.user_ids is other.user_ids
        and one.kept is other.kept
        and one.former is other.former
    )


def _texts(profile: Profile) -> _Texts:
    slots, former = profile.slots, profile.former
    identifiers, emails, names, phones = list(profile.user_ids), sorted(profile.emails), names_in(slots), list[str]()
    for kind, values in profile.kept.items():
        if kind != "email":
            identifiers += values
            phones += [value for value in values if value.startswith("+") or is_for_phones(kind)]
    if fields := list(filter(is_for_phones, slots)):
        written = [text for name in sorted(fields) for slot in slots[name].values() for text in _as_texts(slot[VALUE])]
        phones += written[:_MOST_OF_A_LIST]
    if "last_name" in slots:
        for last in filter(has_no_spaces, texts_in(slots, "last_name")):
            names += [both for first in texts_in(slots, "first_name") for both in (last + first, first + last)]
    is_named = bool(names) and any(_always_shows(slots[field].values()) for field in NAME_FIELDS if field in slots)
    if former:
        identifiers += former_values.of_sort(former, former_values.USER_ID)
        emails += former_values.of_sort(former, former_values.EMAIL)
        names += former_values.of_sort(former, former_values.NAME)
    return _Texts(identifiers, emails, names, phones, is_named)


def _always_shows(slots: Iterable[Slot]) -> bool:
    """Whichever source wins."""
    values = [slot[VALUE] for slot in slots if slot[VALUE] is not None]
    return bool(values) and all(type(value) is str and value.strip() for value in values)


def _terms(profile_id: str, texts: _Texts) -> set[str]:
    terms = {WHOLE + as_term(text) for text in (*texts.identifiers, *texts.emails)}
    terms.update([WHOLE + as_term(_in_punycode(email)) for email in texts.emails if not email.isascii()])
    for name in texts.names:
        terms.update(_of_name(name, WHOLE, WORD))
    terms.update([PHONE + phone.ending for phone in map(phone_in, texts.phones) if phone])
    if not texts.is_named:
        terms.add(MADE_UP + code_of(profile_id))
    return terms


def _of_name(name: str, whole: str, word: str) -> list[str]:
    terms = [word + one for one in words_of(name)]
    # An email, or a start that is only a sign or an emoji, is not sought by its words.
    start = name.strip()[:1]
    is_odd = "@" in name or (start and not (start.isascii() and start.isalnum()) and not ways_to_read(start))
    return [*terms, whole + as_term(name)] if is_odd else terms


def _as_texts(value: object) -> list[str]:
    return [str(one) for one in as_list(value)[:_MOST_OF_A_LIST] if type(one) in (str, int)]


def _in_punycode(email: str) -> str:
    """It may have been sent so, and the start of a punycode domain cannot be turned into Unicode."""
    name, at, domain = email.rpartition("@")
    labels = [label if label.isascii() else "xn--" + label.encode("punycode").decode() for label in domain.split(".")]
    return name + at + ".".join(labels)
