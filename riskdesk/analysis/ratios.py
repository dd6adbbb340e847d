"""Shares and rankings that never divide by zero."""

from collections.abc import Sequence

import numpy as np

from riskdesk.analysis.result import Part
from riskdesk.arrays import Floats
from riskdesk.instruments.position import Position


def ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else float(part / whole) + 0.0


def growth(now: float | None, before: float | None) -> float | None:
    """0.12 for a rise of 12%. It means nothing from a base at or below zero."""
    return None if now is None or before is None or before <= 0 else float(now / before - 1)


def extremes(
    positions: Sequence[Position], amounts: Floats, total: float, sign: int, count: int
) -> tuple[Part, ...]:
    """The `count` positions with the largest amounts of this `sign`."""
    order = np.argsort(-sign * amounts, kind="stable")[:count]
    return tuple(
        Part(
            book=positions[i].book,
            symbol=positions[i].symbol,
            amount=amounts[i],
            share=ratio(amounts[i], total),
        )
        for i in order
        if sign * amounts[i] > 0
    )
