"""Why VaR changed: a walk from the previous report to this one, a cause at a time."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskdesk.analysis.books import top_book
from riskdesk.analysis.measure import Forecasts
from riskdesk.analysis.overnight import holding, quantities
from riskdesk.analysis.ratios import ratio
from riskdesk.analysis.result import Part, Trade, VarChange
from riskdesk.instruments.portfolio import Portfolio
from riskdesk.instruments.position import Position
from riskdesk.market.notes import Note, some_of
from riskdesk.models.forecast import Forecast, forecast

_SHOWN = 10

Driver = Literal["trades", "market", "volatility", "corrections"]


@dataclass(frozen=True)
class _Step:
    var: float
    parts: list[tuple[Position, float]]  # component VaR


def explain(
    today: Forecasts, confidence: float, published: float, then: Portfolio, carried: Portfolio
) -> VarChange:
    """`then` is the previous report's portfolio on its date; `carried` is its positions valued today."""

    def var_of(made: Forecast) -> float:
        return float(made.risk([confidence])[0][0, 0])

    def step(portfolio: Portfolio, made: Forecast) -> _Step:
        parts = zip(portfolio.positions, made.contributions(confidence).tolist(), strict=True)
        return _Step(var_of(made), list(parts))

    def revalued(portfolio: Portfolio) -> _Step:
        return step(portfolio, forecast(portfolio, today.spec)) if portfolio.positions else _Step(0.0, [])

    since = then.history.date
    new = step(today.portfolio, today.over())
    old = new if carried is today.portfolio else revalued(carried)
    day = int(np.searchsorted(carried.history.dates, np.datetime64(since), side="right")) - 1
    old_window = var_of(forecast(carried, today.spec, day=max(day, 0))) if carried.positions else 0.0
    first = revalued(then)
    # The last bits of a figure may differ between machines, and that is not a correction.
    recomputed = published if math.isclose(first.var, published, rel_tol=1e-9) else first.var
    causes: dict[Driver, float] = {
        "trades": new.var - old.var,
        "market": old_window - recomputed,
        "volatility": old.var - old_window,
        "corrections": recomputed - published,
    }
    total = new.var - published
    return VarChange(
        since=since,
        previous=published,
        trades=causes["trades"],
        market=causes["market"],
        volatility=causes["volatility"],
        corrections=causes["corrections"],
        current=new.var,
        total=total,
        driver=max(causes, key=lambda cause: causes[cause] * total) if total else None,
        trades_by_book=_by_book(old, new),
        trades_by_position=_trades(old, new, today.portfolio.currency),
        by_book=_by_book(first, new),
    )


def coverage_notes(then: Portfolio, carried: Portfolio) -> list[Note]:
    """Risk that came into view or dropped out of it overnight would otherwise pass for a market move."""
    before, after = ({each.position.symbol for each in side.excluded} for side in (then, carried))
    if before == after:
        return []
    text = (
        f"Only one of the two days has a value for {some_of(sorted(before ^ after), 5)}. The change in VaR "
        "shows that risk under market levels, though no market moved it."
    )
    return [Note("valuation", text)]


def _differences(old: _Step, new: _Step) -> Iterable[tuple[Position, float]]:
    if old is not new:
        yield from ((position, -part) for position, part in old.parts)
        yield from new.parts


def _by_book(old: _Step, new: _Step) -> tuple[Part, ...]:
    amounts: dict[str, float] = defaultdict(float)
    for position, amount in _differences(old, new):
        amounts[top_book(position)] += amount
    largest = sorted(amounts.items(), key=lambda item: -abs(item[1]))[:_SHOWN]
    return tuple(Part(book=book, amount=x, share=ratio(x, new.var - old.var)) for book, x in largest if x)


def _trades(old: _Step, new: _Step, currency: str) -> tuple[Trade, ...]:
    before, after = (quantities((position for position, _ in step.parts), currency) for step in (old, new))
    amounts: dict[Hashable, float] = defaultdict(float)
    rows = {}
    for position, amount in _differences(old, new):
        key = holding(position, currency)
        if before.get(key) != after.get(key):
            amounts[key] += amount
            rows[key] = position
    largest = sorted(filter(amounts.get, amounts), key=lambda key: -abs(amounts[key]))[:_SHOWN]
    return tuple(_trade(rows[key], before.get(key, 0), after.get(key, 0), amounts[key]) for key in largest)


def _trade(position: Position, before: float, after: float, amount: float) -> Trade:
    action: Literal["opened", "closed", "increased", "reduced", "reversed"]
    if not before or not after:
        action = "opened" if after else "closed"
    elif before * after < 0:
        action = "reversed"
    else:
        action = "increased" if abs(after) > abs(before) else "reduced"
    return Trade(
        book=position.book,
        symbol=position.symbol,
        type=position.type,
        right=position.right or "",
        action=action,
        before=before,
        after=after,
        amount=amount,
    )
