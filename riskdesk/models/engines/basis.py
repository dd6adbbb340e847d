"""Futures mapped onto their spot, with a basis that closes by expiry."""

import numpy as np
from scipy.sparse import csr_array

from riskdesk.arrays import Floats
from riskdesk.instruments.portfolio import FutureTerms
from riskdesk.models.implied import TRADING_DAYS
from riskdesk.models.window import Windows


def hedge_ratios(future: FutureTerms, convergence: str, horizon: int) -> Floats:
    """δᵢ, the future's price over the spot's on each day of the horizon that it lives to see."""
    start = future.price / future.spot
    elapsed = np.arange(1, min(horizon, future.trading_days) + 1) / max(future.trading_days, 1)
    if convergence == "exponential":
        return np.power(start, 1 - elapsed)
    return start + (1 - start) * elapsed * (convergence == "linear")


def map_futures(windows: Windows, delta: csr_array) -> tuple[csr_array, Floats]:
    """(P, F) `delta` with each future's row mapped, and (P,) the P&L of the risk-free return forgone."""
    study, spec = windows.study, windows.spec
    carry = np.zeros(delta.shape[0])
    delta = delta.copy()
    for future in study.portfolio.futures:
        if windows.additive[future.spot_factor]:  # a ratio of prices means nothing around zero
            continue
        ratios = hedge_ratios(future, spec.convergence, study.horizon)
        days = float(ratios.sum() if spec.aggregation == "sum" else np.linalg.norm(ratios))
        row = slice(delta.indptr[future.position], delta.indptr[future.position + 1])
        factors, entries = study.rows[delta.indices[row]], delta.data[row]
        # The covariance is already that of the whole horizon.
        entries[factors == future.spot_factor] = future.spot_notional * days / np.sqrt(study.horizon)
        if not spec.basis_risk:
            entries[np.isin(factors, future.basis_factors)] = 0
        carry[future.position] = -future.spot_notional * days * future.rate / TRADING_DAYS
    return delta, carry
