"""The positions behind a day's loss."""

from collections.abc import Sequence

import numpy as np

from riskdesk.analysis.books import by_label
from riskdesk.analysis.ratios import part_of
from riskdesk.analysis.result import Part
from riskdesk.arrays import Floats
from riskdesk.instruments.position import Position

_NAMED = 5
_SLIGHT = 0.05  # of the first cause


def causes_of(positions: Sequence[Position], pnl: Floats) -> list[tuple[Part, ...]]:
    """For each day of (P, D) `pnl`. A loss counts only as far as its own book did not offset it, or the
    losing leg of every hedge would head the list."""
    _, books = by_label([position.book for position in positions])
    losses = np.maximum(-pnl, 0)
    net, gross = np.maximum(-(books @ pnl), 0), books @ losses
    blame = losses * (books.T @ np.divide(net, gross, out=np.zeros_like(net), where=gross > 0))
    return [
        tuple(
            part_of(positions[i], day[i], day.sum())
            for i in np.argsort(-share, kind="stable")[:_NAMED]
            if share[i] > _SLIGHT * share.max()
        )
        for day, share in zip(pnl.T, blame.T, strict=True)
    ]
