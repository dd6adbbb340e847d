import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from riskdesk.instruments.position import Position
from tests.support.desks import TODAY, forward, portfolio
from tests.support.pricing import flat_curve, shocked


def quantlib_forward(position, spot, date=TODAY):
    """In the pair's second currency: long a call and short a put, at any volatility."""
    expiry = ql.Date.from_date(position.expiry)
    first, second = (
        flat_curve(date, rate).discount(expiry) for rate in (position.foreign_rate, position.rate)
    )
    call, put = (
        ql.blackFormula(right, position.strike, spot * first / second, 0.1, second) for right in (1, -1)
    )
    return position.quantity * (call - put)


def test_a_foreign_share_moves_with_its_price_and_its_currency():
    held = portfolio([Position("SAP", 10, currency="EUR", multiplier=2)])
    assert held.value == approx([2300])
    assert shocked(held, {"SAP": 0.1, "EURUSD": -0.03}) == approx([2300 * np.expm1(0.07)])


def test_cash_is_in_the_currency_that_its_symbol_names():
    held = portfolio([Position("JPY", 11_200, type="cash"), Position("USD", 50, type="cash")])
    assert [position.currency for position in held.positions] == ["JPY", "USD"]
    assert held.value == approx([100, 50])
    assert shocked(held, {"JPYUSD": 0.1}) == approx([100 * np.expm1(0.1), 0])
    assert held.asset_class == ("FX", "Cash")


def test_cash_under_another_name_takes_its_currency_column_with_a_warning():
    held = portfolio([Position("Margin", 100, type="cash", currency="EUR")])
    assert held.value == approx([115])
    assert any("taken to be EUR: Margin" in note.text for note in held.notes)


@pytest.mark.parametrize(("desk", "per_yen"), [("USD", 1 / 112), ("JPY", 1), ("EUR", 1 / 112 / 1.15)])
def test_a_forward_matches_quantlib_in_any_desk_currency(desk, per_yen):
    held = portfolio([forward()], currency=desk)
    assert held.value == approx([quantlib_forward(forward(), 112) * per_yen], rel=1e-10)
    assert held.exposure == approx([112e6 * per_yen])
    assert held.greeks().price == approx([112 * np.exp(-0.026 * 90 / 365)])
    assert held.positions[0].currency == "JPY"


def test_currency_risk_is_exposure_and_not_delta():
    held = portfolio([forward(), Position("EUR", 100, type="cash")])
    assert held.exposure == approx([1e6, 115])
    assert not held.greeks().delta.any()


def test_a_cross_forward_moves_with_both_currencies_and_accrues():
    position = forward(symbol="EURJPY", strike=130.0)
    held, euro, yen = portfolio([position]), 1.15 * np.exp(0.02), np.exp(-0.01) / 112
    expected = quantlib_forward(position, euro / yen, TODAY + dt.timedelta(14)) * yen
    assert held.value + shocked(held, {"EURUSD": 0.02, "JPYUSD": -0.01}, 10) == approx([expected], rel=1e-10)


def test_a_forward_that_settles_inside_the_horizon_leaves_the_currencies_held():
    held = portfolio([forward(days=2)])
    assert held.value + shocked(held, {"JPYUSD": 0.05}, 10) == approx([1e6 - 111e6 / 112 * np.exp(0.05)])
