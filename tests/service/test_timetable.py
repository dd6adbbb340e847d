import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from riskdesk.market.calendars import TradingCalendar
from riskdesk.market.rules import MarketRules
from riskdesk.service.timetable import ScheduleSettings, Timetable
from riskdesk.store.schedule import Day

TUESDAY = dt.date(2018, 10, 16)


def timetable(calendar="XNYS", zone="America/New_York", open_days=(), **settings):
    rules = MarketRules(calendar=calendar, open_days=open_days)
    return Timetable(TradingCalendar(rules), ZoneInfo(zone), ScheduleSettings(**settings))


def utc(text):
    return dt.datetime.fromisoformat(text + "Z")


@pytest.mark.parametrize(
    ("options", "close", "due"),
    [
        ({}, "2018-10-16", "2018-10-17T10:30"),
        ({}, "2018-07-03", "2018-07-05T10:30"),  # over a holiday
        ({}, "2018-03-09", "2018-03-12T10:30"),  # the clocks went forward
        ({}, "2018-11-02", "2018-11-05T11:30"),  # and back
        ({"report_at": "18:00", "same_day": True}, "2018-10-16", "2018-10-16T22:00"),
        (
            {"zone": "Asia/Tokyo", "report_at": "04:00"},
            "2018-10-16",
            "2018-10-16T20:00",
        ),  # not before the close
        (
            {"report_at": "02:30", "open_days": ["2018-03-11"]},
            "2018-03-09",
            "2018-03-11T07:30",
        ),  # no such time
        (
            {"report_at": "01:30", "open_days": ["2018-11-04"]},
            "2018-11-02",
            "2018-11-04T05:30",
        ),  # it comes twice
    ],
)
def test_when_a_report_is_due(options, close, due):
    assert timetable(**options).times(dt.date.fromisoformat(close)).report == utc(due)


@pytest.mark.parametrize(
    ("now", "closed", "due"),
    [
        ("2018-10-16T10:29", "2018-10-15", "2018-10-12"),
        ("2018-10-16T19:59", "2018-10-15", "2018-10-15"),
        ("2018-10-16T20:00", "2018-10-16", "2018-10-15"),
        ("2018-11-23T18:00", "2018-11-23", "2018-11-21"),  # an early close after a holiday
    ],
)
def test_the_latest_close_and_the_latest_report_due(now, closed, due):
    table = timetable()
    assert (str(table.last_closed(utc(now))), str(table.last_due(utc(now)))) == (closed, due)


def test_a_deadline_may_follow_midnight():
    times = timetable(report_at="23:00", deadline="01:00", same_day=True).times(TUESDAY)
    assert times.deadline == utc("2018-10-17T05:00")


@pytest.mark.parametrize(
    ("now", "checked", "missing", "step"),
    [
        ("16T20:29", None, "", None),
        ("16T20:30", None, "", "fetch"),
        ("16T20:39", "16T20:30", "A", None),
        ("16T20:40", "16T20:30", "A", "fetch"),
        ("17T10:29", "16T20:30", "", None),
        ("17T10:30", "16T20:30", "", "report"),
        ("17T10:30", "17T10:25", "A", "fetch"),
        ("17T10:31", "17T10:30", "A", None),
        ("17T11:00", "17T10:59", "A", "report"),
        ("19T00:00", None, "", "report"),
    ],
)
def test_the_steps_towards_a_report(now, checked, missing, step):
    day = Day(TUESDAY, checked and utc(f"2018-10-{checked}"), frozenset(missing))
    assert timetable().step(day, utc(f"2018-10-{now}")) == step


@pytest.mark.parametrize(
    ("lacked", "missing", "corrections", "step"),
    [
        ("ABCD", "", 0, "correct"),
        ("ABCD", "ABC", 0, None),
        ("ABCD", "AB", 0, "correct"),
        ("AB", "A", 1, None),
        ("AB", "", 1, "correct"),
        ("AB", "E", 0, None),
        ("A", "", 2, None),
    ],
)
def test_prices_that_trickle_in_make_at_most_two_corrections(lacked, missing, corrections, step):
    now = utc("2018-10-17T12:00")
    assert (
        timetable().step(Day(TUESDAY, now, frozenset(missing), frozenset(lacked), now, corrections), now)
        == step
    )


def test_a_price_that_never_comes_is_asked_for_ever_less_often_and_then_not_at_all():
    table, lacking, fetches = timetable(), frozenset("A"), [utc("2018-10-17T11:00")]
    for tick in range(10 * 144):
        now = fetches[0] + dt.timedelta(minutes=10 * tick)
        if table.step(Day(TUESDAY, fetches[-1], lacking, lacking, fetches[0]), now) == "fetch":
            fetches.append(now)
    assert 90 < len(fetches) < 120
    assert fetches[-1].date() == dt.date(2018, 10, 24)
