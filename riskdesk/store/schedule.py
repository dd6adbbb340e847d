"""The trading days that the schedule has taken on, and where each stands."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from riskdesk.store.runs import UNFINISHED
from riskdesk.store.tables import runs, schedule


@dataclass(frozen=True)
class Day:
    date: dt.date
    checked_at: dt.datetime | None = None  # the last fetch
    missing: frozenset[str] = frozenset()  # what that fetch still lacked
    reported_missing: frozenset[str] | None = None  # what the readers' latest version lacks; None: none yet
    reported_at: dt.datetime | None = None
    corrections: int = 0
    in_hand: bool = False  # a run that will reach the readers is queued or running


def last_date(connection: Connection) -> dt.date | None:
    date: dt.date | None = connection.scalar(select(func.max(schedule.c.date)))
    return date


def take_on(connection: Connection, date: dt.date) -> None:
    connection.execute(schedule.insert().values(date=date, missing=[], corrections=0))


def open_days(connection: Connection, since: dt.date = dt.date.max) -> list[Day]:
    """Oldest first: the days with no report yet, and all from `since` on."""
    # A rerun that is only queued may be far down the queue, so the schedule does not count on it.
    for_readers = (runs.c.kind != "manual") | (runs.c.send & (runs.c.state == "running"))
    in_hand = set(connection.scalars(select(runs.c.date).where(UNFINISHED, for_readers)))
    query = select(schedule).where(schedule.c.reported_missing.is_(None) | (schedule.c.date >= since))
    return [
        Day(
            row.date,
            row.checked_at,
            frozenset(row.missing),
            None if row.reported_missing is None else frozenset(row.reported_missing),
            row.reported_at,
            row.corrections,
            row.date in in_hand,
        )
        for row in connection.execute(query.order_by(schedule.c.date))
    ]


def note_check(connection: Connection, date: dt.date, missing: Collection[str], at: dt.datetime) -> None:
    connection.execute(schedule.update().filter_by(date=date).values(checked_at=at, missing=sorted(missing)))


def note_report(
    connection: Connection, date: dt.date, missing: Collection[str], at: dt.datetime, correction: bool = False
) -> None:
    note_check(connection, date, missing, at)
    corrections = schedule.c.corrections + int(correction)
    row = schedule.update().filter_by(date=date)
    connection.execute(row.values(reported_missing=sorted(missing), reported_at=at, corrections=corrections))
