import pytest

from riskdesk.analysis.daily import compute
from riskdesk.analysis.plan import Limit
from riskdesk.instruments.position import Position
from riskdesk.market.notes import Note
from riskdesk.report.exhibits.record import digest
from riskdesk.report.formats import compact
from riskdesk.report.front import front_of
from tests.support import desks
from tests.support.analysis import YESTERDAY, following, sample_inputs
from tests.support.reports import awkward_result, seasoned_result

HELD = [Position("IBM", 10_000, "Shares"), Position("WTI", 5_000, "Oil")]


def second_day(positions=None, held=HELD, **fields):
    first = sample_inputs(held, date=YESTERDAY, **fields)
    return compute(following(first, compute(first), desks.TODAY, positions))


def said(result):
    return " ".join(front_of(result).sentences).replace("\xa0", " ")


def alerts(result):
    return {alert.mark: alert.text for alert in front_of(result).alerts}


def test_a_rise_names_the_trade_behind_it():
    result = second_day([*HELD, desks.option(-60, book="Options")])
    rise = round(100 * (result.headline.var / result.headline.previous_var - 1))
    figure = compact(result.headline.var)
    assert said(result).startswith(
        f"One-day 99% VaR rose {rise}% to USD {figure}, mostly from new short puts in Options."
    )


def test_a_fall_names_the_position_that_was_closed():
    text = said(second_day(HELD[1:]))
    assert "VaR fell" in text
    assert "mostly from closing the long position in IBM (Shares)" in text


def test_trades_are_not_blamed_when_there_were_none():
    first = front_of(second_day()).sentences[0]
    assert "trade" not in first
    assert "position" not in first


def test_a_fall_is_not_explained_away_when_positions_are_left_out():
    result = second_day([Position("IBN", 10_000, "Shares"), HELD[1]])
    assert "may not cover the same positions" in said(result)
    assert "IBN" in alerts(result)["INCOMPLETE"]


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (1.25, "Desk VaR is in breach at 125% of its limit."),
        (0.93, "No limit is breached, but Desk VaR is at 93% of its limit"),
        (0.5, "No limit is breached, and the highest use is Desk VaR at 50%."),
    ],
)
def test_the_limit_nearest_to_breach_is_named(use, words):
    var = compute(sample_inputs(HELD)).headline.var
    result = compute(sample_inputs(HELD, limits=(Limit(amount=var / use),)))
    assert words in said(result)
    assert ("LIMIT BREACH" in alerts(result)) == (use > 1)


def test_a_limit_that_could_not_be_checked_is_not_called_safe():
    result = compute(sample_inputs([*HELD, Position("NONE", 1)], limits=(Limit(amount=1e9),)))
    assert "No limit could be checked." in said(result)
    assert front_of(result).figures[2].tone == "unknown"


def test_a_green_zone_does_not_hide_a_red_one_on_actual_pnl():
    result = seasoned_result()
    assert (result.reported.headline.recent_zone, result.actual.headline.recent_zone) == ("green", "red")
    assert "in the Basel green zone, but against actual P&L it is red" in said(result)


def test_the_worst_stress_says_how_many_scenarios_the_history_is_too_short_for():
    result = seasoned_result()
    before_prices = [s for s in result.stress.scenarios if s.end and s.end < result.provenance.history_start]
    assert f"{len(before_prices)} scenarios could not be valued" in said(result)


def test_a_truncated_positions_file_is_flagged_on_page_one():
    result = second_day(HELD, held=HELD * 5)
    assert "from 10 to 2" in alerts(result)["CHECK"]


def test_a_correction_says_what_it_replaces():
    result = awkward_result()
    assert "version 1, which gave a VaR of" in alerts(result)["CORRECTION"]
    assert compact(result.supersedes.var) in alerts(result)["CORRECTION"]


@pytest.mark.parametrize(
    "held", [[], [Position("NONE", 1)], HELD[:1], HELD, [Position("USD", 5, type="cash")]]
)
def test_there_are_three_to_five_sentences_whatever_the_desk_holds(held):
    assert 3 <= len(front_of(compute(sample_inputs(held))).sentences) <= 5


def test_a_flood_of_like_notes_becomes_one_and_warnings_come_first():
    flood = [Note("prices", f"S{n} is flat for {n} days.", "info", f"S{n}") for n in range(2, 900)]
    rare = Note("model", "The fit did not converge.")
    first, second = digest([*flood, rare])
    assert first == rare
    assert "897 more like it" in second.text
