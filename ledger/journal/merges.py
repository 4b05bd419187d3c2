"""Following merges forwards, in two statements however long their chain."""

from collections.abc import Collection

from ledger.storage.database import Session


def survivors_in(session: Session, merges: str, profiles: Collection[int], upto: int) -> dict[int, int]:
    """What each profile had become by then. `merges` is a table, or a subquery in its place."""
    sql = f"SELECT absorbed, survivor FROM {merges} one WHERE absorbed IN (?*) AND position + 0 <= ?"
    became: dict[int, int] = dict(session.rows(sql, list(profiles), upto)) if profiles else {}
    if beyond := set(became.values()).difference(profiles):
        # Not a join, for which SQLite would first copy the whole of a subquery.
        next_one = f"(SELECT survivor FROM {merges} one WHERE one.absorbed = walk.survivor AND one.position + 0 <= ?)"
        walk = f"""
            WITH RECURSIVE walk (absorbed, survivor) AS (
                {sql} UNION SELECT survivor, {next_one} FROM walk WHERE survivor IS NOT NULL
            )
            SELECT absorbed, survivor FROM walk WHERE survivor IS NOT NULL
        """
        became.update(session.rows(walk, list(beyond), upto, upto))
    return {number: last_survivor(became, number) for number in profiles}


def last_survivor(became: dict[int, int], number: int) -> int:
    """It points each profile that it passes at the last, so that no chain is walked twice."""
    passed = []
    while number in became:
        passed.append(number)
        number = became[number]
    for one in passed:
        became[one] = number
    return number
