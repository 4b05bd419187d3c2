"""Which calls a repair must fold to know what a whole replay would make of some people.

Their own calls are *concerned*. Others that could see a difference in them are *checked*: decided again, in the hope
that nothing comes of it. Whoever any of those may look at is *context*, and is folded as recorded, only as far as it is
needed. A kiosk so adds the visitor before and the one after, and not the thousands beyond them.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from ledger.journal.reader import END
from ledger.model.identifiers import COMPANY_KEY, PROFILE_NUMBER, Identifier
from ledger.repairs.stored_calls import StoredCalls, TooManyCalls

_LOOK_AHEAD = 16


class Region:
    def __init__(self, calls: StoredCalls, seeds: Collection[int], company_keys: Collection[str]) -> None:
        """The people of the calls at `seeds` are concerned, and the companies with those keys are decided again."""
        self._calls = calls
        self._needed_upto: dict[int, int] = defaultdict(int)
        self.last_at_browser: set[str] = set()
        """The browsers at which nobody else has come since the people concerned, so where they point may change."""

        self._check_size(seeds)
        calls.load_decisions(seeds)
        profiles = set(filter(None, (calls.recorded[position].profile for position in seeds)))
        calls.load_people(profiles)
        people = [calls.people[person] for person in {calls.person_of[profile] for profile in profiles}]
        self.concerned = set(seeds).union(*(person.own for person in people))
        self._check_size(self.concerned)
        calls.load(self.concerned)

        self.of_companies = self._calls_of_companies(company_keys)
        seeing = self._next_at_their_browsers(), self._looking_them_up(), *(person.leaving for person in people)
        self.checked = self.of_companies.union(*seeing) - self.concerned
        self._check_size(self.concerned, self.checked)
        calls.load(self.checked)

        self._need_whom_they_look_at(self.concerned | self.checked)
        self.context, self.leaving_context = self._calls_of_context()
        calls.load(self.context | self.leaving_context)

    @property
    def positions(self) -> list[int]:
        return sorted(self.concerned | self.checked | self.context | self.leaving_context)

    def _check_size(self, *decided: Collection[int]) -> None:
        if sum(map(len, decided)) > self._calls.most_decided:
            raise TooManyCalls

    def _calls_of_companies(self, keys: Collection[str]) -> set[int]:
        """Companies meet through their workspaces and unique values, so each is taken with all that it has met."""
        calls, found, seen = self._calls, set[int](), set[str]()
        while keys := set(keys) - seen:
            seen |= keys
            mentioning = set[int]().union(*calls.mentioning([(COMPANY_KEY, key) for key in keys]).values()) - found
            found |= mentioning
            self._check_size(found)
            calls.load(mentioning)
            keys = [key for one in mentioning for key in calls.company_keys(one)]
        return found

    def _next_at_their_browsers(self) -> set[int]:
        """Up to the first that points the browser at someone else: what follows that one rests on it alone."""
        found = set[int]()
        for browser, theirs, all_there in self._by_browser(self.concerned):
            reached = 0
            for position in theirs:
                if position > reached:
                    others = list(self._others_until_one_points(all_there, position, step=1))
                    found.update(others)
                    reached = others[-1] if others and self._points(others[-1]) else END
            if reached == END:
                self.last_at_browser.add(browser)
                self._need_visitor_before(END, all_there)
        return found

    def _looking_them_up(self) -> set[int]:
        calls, given_at = self._calls, dict[Identifier, int]()
        for position in sorted(self.concerned, reverse=True):
            given_at.update(dict.fromkeys(calls.reach(position).gives, position))
        later = [
            (position, identifier)
            for identifier, positions in calls.mentioning(given_at).items()
            for position in positions
            if position > given_at[identifier] and position not in self.concerned
        ]
        calls.load(position for position, _ in later)
        by_id = calls.mentioning([(PROFILE_NUMBER, str(position)) for position in self.concerned]).values()
        return {position for position, identifier in later if identifier in calls.reach(position).reads}.union(*by_id)

    def _need_whom_they_look_at(self, decided: set[int]) -> None:
        calls, read_at = self._calls, dict[Identifier, int]()
        for _, theirs, all_there in self._by_browser(decided):
            reached = END
            for position in reversed(theirs):
                if position <= reached:
                    reached = self._need_visitor_before(position, all_there)
        looked_at = list[tuple[int, int]]()
        for position in sorted(decided):
            reach = calls.reach(position)
            read_at.update(dict.fromkeys(reach.reads, position))
            looked_at += [
                (call, position) for call in filter(None, map(calls.snapshot.journal.redirected, reach.finds))
            ]
        for identifier, positions in calls.mentioning(read_at).items():
            looked_at += [(call, read_at[identifier]) for call in positions if call < read_at[identifier]]
        calls.load_decisions(call for call, _ in looked_at)
        for call, position in looked_at:
            self._need(call, position)

    def _need_visitor_before(self, position: int, all_there: Sequence[int]) -> int:
        """Returns the position of the last call before it that pointed the browser at someone else, or 0."""
        others = list(self._others_until_one_points(all_there, position, step=-1))
        if not others or not self._points(others[-1]):
            return 0
        self._need(others[-1], position)
        return others[-1]

    def _need(self, call: int, upto: int) -> None:
        if call not in self.concerned and (profile := self._calls.recorded[call].profile) is not None:
            self._needed_upto[profile] = max(self._needed_upto[profile], upto)

    def _calls_of_context(self) -> tuple[set[int], set[int]]:
        calls, needed_upto = self._calls, defaultdict[int, int](int)
        calls.load_people(self._needed_upto)
        for profile, upto in self._needed_upto.items():
            needed_upto[calls.person_of[profile]] = max(needed_upto[calls.person_of[profile]], upto)
        own = {one for person, upto in needed_upto.items() for one in calls.people[person].own if one < upto}
        leaving = {one for person, upto in needed_upto.items() for one in calls.people[person].leaving if one < upto}
        decided = self.concerned | self.checked
        return own - decided, leaving - own - decided

    def _by_browser(self, positions: Iterable[int]) -> Iterator[tuple[str, list[int], list[int]]]:
        """Each browser of these calls, with those of them that were made there, and all that were."""
        theirs = defaultdict[str, list[int]](list)
        for position in sorted(positions):
            if (browser := self._calls.reach(position).browser) is not None:
                theirs[browser].append(position)
        for (_, browser), all_there in self._calls.mentioning([("anonymous_id", one) for one in theirs]).items():
            yield browser, theirs[browser], all_there

    def _others_until_one_points(self, all_there: Sequence[int], start: int, step: int) -> Iterator[int]:
        """Going forwards or backwards from a position, the calls that are not concerned."""
        index = bisect_left(all_there, start + 1) if step > 0 else bisect_left(all_there, start) - 1
        while 0 <= index < len(all_there):
            if (position := all_there[index]) not in self.concerned:
                if position not in self._calls.recorded:
                    self._calls.load_decisions(all_there[max(0, index - _LOOK_AHEAD) : index + _LOOK_AHEAD])
                yield position
                if self._points(position):
                    return
            index += step

    def _points(self, position: int) -> bool:
        return self._calls.recorded[position].visitor is not None
