"""The compiled loops. Each runs along the scenarios without a branch or a call, so that it vectorises.

They share this file because a cached kernel is not renewed when a function in another file changes.
"""

import math

import numpy as np

from riskdesk.arrays import Flags, Floats, Ints
from riskdesk.compiled import kernel

_loop = kernel(fastmath={"contract"})  # no other liberty: a NaN that goes in must come out
_inline = kernel(fastmath={"contract"}, forceinline=True)

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_TINY = 1e-150
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
_ATANH_SERIES = tuple(2 / n for n in range(19, 0, -2))
# Hart (1968), approximation 5666: the normal tail is e^(−x²/2) times the ratio of these polynomials.
_TAIL_ABOVE = (
    0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383, 112.079291497871,
    221.213596169931, 220.206867912376,
)  # fmt: skip
_TAIL_BELOW = (
    0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461, 296.564248779674,
    637.333633378831, 793.826512519948, 440.413735824752,
)  # fmt: skip
LEAST_VOL = 1e-6


@_inline
def _at_least(x: float, floor: float) -> float:
    return floor if x < floor else x  # max() would swallow a NaN


@_inline
def _within(x: float, bound: float) -> float:
    return -_at_least(-_at_least(x, -bound), -bound)


@_inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for i in range(1, len(coefficients)):
        total = total * x + coefficients[i]
    return total


@_inline
def _exp_parts(x: float) -> tuple[float, float]:
    """(2^k, e^r − 1) where x = k ln 2 + r."""
    x = _within(x, 300.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return power, r * _polynomial(_EXP_SERIES, r)


@_inline
def _exp(x: float) -> float:
    power, rest = _exp_parts(x)
    return power * rest + power


@_inline
def _expm1(x: float) -> float:
    power, rest = _exp_parts(x)
    return power * rest + (power - 1)


@_inline
def _log(x: float) -> float:
    """ln x; anything at or below zero counts as vanishingly small."""
    x = _at_least(x, _TINY)
    bits = np.float64(x).view(np.int64)
    biased = (bits + 0x00095F619980C433) >> 52  # the exponent that leaves a mantissa between √½ and √2
    mantissa = np.int64(bits - ((biased - 1023) << 52)).view(np.float64)
    k = np.int64(biased | 0x4330000000000000).view(np.float64) - (2.0**52 + 1023)
    s = (mantissa - 1) / (mantissa + 1)
    return float(k * math.log(2) + s * _polynomial(_ATANH_SERIES, s * s) + 0 * x)


@_inline
def _tails(d1: float, d2: float) -> tuple[float, float]:
    """For each d, (N(d) − [d > 0]) × e^(d²/2)."""
    x1, x2 = _within(abs(d1), 40.0), _within(abs(d2), 40.0)
    below1, below2 = _polynomial(_TAIL_BELOW, x1), _polynomial(_TAIL_BELOW, x2)
    shared = 1 / (below1 * below2)
    tail1 = _polynomial(_TAIL_ABOVE, x1) * below2 * shared
    tail2 = _polynomial(_TAIL_ABOVE, x2) * below1 * shared
    return -tail1 if d1 > 0 else tail1, -tail2 if d2 > 0 else tail2


@_inline
def _black(sign: float, moneyness: float, deviation: float) -> float:
    """The undiscounted price per unit of strike, for moneyness F/K and deviation σ√τ."""
    d1 = sign * (_log(moneyness) / deviation + 0.5 * deviation)
    d2 = d1 - sign * deviation
    tail1, tail2 = _tails(d1, d2)
    steps = (moneyness if d1 > 0 else 0.0) - (1.0 if d2 > 0 else 0.0)
    return sign * (steps + _exp(-0.5 * d2 * d2) * (tail1 - tail2))  # F·φ(d₁) = K·φ(d₂)


@_loop
def chain_changes(
    moves: Floats, first: Ints, additive: Flags, size: Floats, carried: Floats, scale: Floats
) -> Floats:
    """(K, S) changes in K prices, where links first[k]..first[k + 1] of `moves` make up price k."""
    changes = np.zeros((len(scale), moves.shape[1]))
    for k in range(len(scale)):
        change, shrink = changes[k], scale[k]
        for link in range(first[k], first[k + 1]):
            move, level, carry = moves[link], size[link], carried[link]
            if additive[link]:
                for s in range(len(change)):
                    change[s] += shrink * move[s]
            else:
                for s in range(len(change)):
                    before = carry * change[s]
                    change[s] = before + (level + before) * _expm1(shrink * move[s])
    return changes


@_loop
def scenario_vols(vol: Floats, weight: Floats, index: Ints, moves: Floats, shift: Floats) -> Floats:
    """(K, S) vol × e^(weight × the log move of its index) + shift."""
    vols = np.empty((len(vol), len(shift)))
    for k in range(len(vol)):
        row, own, w = vols[k], vol[k], weight[k]
        if w == 0:
            for s in range(len(row)):
                row[s] = _at_least(own + shift[s], LEAST_VOL)
        else:
            move = moves[index[k]]
            for s in range(len(row)):
                row[s] = _at_least(own * _exp(w * move[s]) + shift[s], LEAST_VOL)
    return vols


@_loop
def option_prices(
    spots: Floats,
    underlying: Ints,
    vols: Floats,
    sign: Floats,
    strike: Floats,
    years: Floats,
    rate: Floats,
    payout: Floats,
    american: Flags,
) -> Floats:
    """(K, S) prices of calls (sign 1) and puts (−1), option k on row underlying[k] of `spots`."""
    prices = np.empty(vols.shape)
    for k in range(len(strike)):
        price, spot, vol = prices[k], spots[underlying[k]], vols[k]
        w, level, t, r, q = sign[k], strike[k], years[k], rate[k], payout[k]
        if t > 0:
            forward, paid, root = math.exp((r - q) * t) / level, level * math.exp(-r * t), math.sqrt(t)
            for s in range(len(price)):
                price[s] = paid * _black(w, spot[s] * forward, vol[s] * root)
        else:
            price[:] = 0
        if american[k] or t <= 0:
            for s in range(len(price)):
                price[s] = _at_least(w * (spot[s] - level), price[s])
    return prices


@_loop
def add_converted(
    total: Floats,
    start: int,
    changes: Floats,
    value: Floats,
    fx: Ints,
    fx_changes: Floats,
    first: Ints,
    group: Ints,
    weight: Floats,
) -> None:
    """Add K instruments' P&L to their groups' `total`, from scenario `start` on. Overwrites `changes`.

    Instrument k is converted by row fx[k] of the relative `fx_changes`, or not at all where that is −1.
    """
    for k in range(len(changes)):
        change, held = changes[k], value[k]
        if fx[k] >= 0:
            rise = fx_changes[fx[k]]
            for s in range(len(change)):
                change[s] += (held + change[s]) * rise[s]
        for entry in range(first[k], first[k + 1]):
            row, w = total[group[entry], start : start + len(change)], weight[entry]
            for s in range(len(change)):
                row[s] += w * change[s]


@_loop
def present_values(log_discounts: Floats, first: Ints, node: Ints, share: Floats, amount: Floats) -> Floats:
    """(K, S) values of K bonds. A flow falls `share` of the way from its `node` of the curve to the next."""
    values = np.zeros((len(first) - 1, log_discounts.shape[1]))
    for k in range(len(values)):
        value = values[k]
        for flow in range(first[k], first[k + 1]):
            before, after = log_discounts[node[flow]], log_discounts[node[flow] + 1]
            part, paid = share[flow], amount[flow]
            for s in range(len(value)):
                value[s] += paid * _exp(before[s] + part * (after[s] - before[s]))
    return values
