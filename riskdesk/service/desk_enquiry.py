"""An enquiry on a configured desk's stored prices."""

import datetime as dt
from collections.abc import Callable, Sequence
from functools import cache

from riskdesk.errors import InputError
from riskdesk.feeds.book import load_snapshot
from riskdesk.instruments.build import factors_of
from riskdesk.instruments.position import Snapshot
from riskdesk.market.symbols import symbols_for
from riskdesk.models.forecast import further_factors
from riskdesk.models.spec import ModelSpec
from riskdesk.service.desk import Desk
from riskdesk.service.enquiry import Enquiry
from riskdesk.service.positions import positions_for
from riskdesk.store import prices as price_store


def desk_enquiry(
    desk: Desk,
    specs: Sequence[ModelSpec],
    snapshot_on: Callable[[dt.date | None], Snapshot] | None,
    currency: str,
    date: dt.date | None,
) -> Enquiry:
    """On the desk's own positions, unless `snapshot_on` gives others. Nothing is fetched."""
    settings, db = desk.settings, desk.db
    today = desk.clock().astimezone(settings.timetable.zone).date()
    snapshot_on = snapshot_on or cache(
        lambda day: positions_for(desk, day) if day else load_snapshot(settings.positions, today)
    )
    revision = price_store.latest_revision(db)
    available = set(price_store.symbols(db, revision))
    if not available:
        raise InputError("The desk has no prices yet. Use `riskdesk run` or `riskdesk import`.")
    factors = factors_of(snapshot_on(date).positions, available, currency) | further_factors(specs)
    # Without a date, the snapshot that is valued in the end may be an earlier one that holds other symbols.
    wanted = symbols_for(factors, available, settings.rules) if date else available
    prices = price_store.load_prices(db, wanted, date or today, revision)
    return Enquiry(specs, snapshot_on, prices, settings.rules, currency)
