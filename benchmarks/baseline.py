"""What a quant would write instead: pandas, a loop over `arch` fits, and QuantLib option by option.

It computes the headline and historical VaR of a sample of the standard desk, which must equal riskdesk's. Its
cost for each fit and each option value is then scaled to the counts in the standard desk's report. Futures,
bonds, the parametric models, stress and rendering are left out, in the baseline's favour.
"""

import json
import time

import numpy as np
import pandas as pd
import QuantLib as ql
from arch import arch_model
from scipy.stats.mstats import hdquantiles

import riskdesk
from benchmarks import synthetic
from benchmarks.revaluation import option_pricer

WINDOW, REPLAY_DAYS, REPLAY_PATHS, PATHS, HORIZONS = 500, 250, 1000, 10_000, 2
SAMPLE = 30  # equities in dollars, and as many options


class Baseline:
    def __init__(self, prices, book):
        self.book = book
        self.fits, self.fit_seconds, self.values, self.value_seconds = 0, 0.0, 0, 0.0
        wide = prices.pivot(index="date", columns="symbol", values=["close", "high", "low"])
        self.levels = wide["close"].iloc[-1]
        self.moves = np.log(wide["close"]).diff().iloc[-WINDOW:]
        self.ranges = np.log(wide["high"] / wide["low"]).iloc[-WINDOW:]

    def variances(self, series, **terms):
        """Each day's, and tomorrow's."""
        started = time.perf_counter()
        fit = arch_model(series / series.std(), mean="Zero", **terms).fit(disp="off")
        found = fit.conditional_volatility**2, fit.forecast().variance.iloc[-1, 0]
        self.fits, self.fit_seconds = self.fits + 1, self.fit_seconds + time.perf_counter() - started
        return found

    def rescaled(self, symbol):
        if self.ranges[symbol].notna().all():
            past, tomorrow = self.variances(np.sqrt(self.ranges[symbol]))
            return self.moves[symbol] * tomorrow / past
        past, tomorrow = self.variances(self.moves[symbol])
        return self.moves[symbol] * np.sqrt(tomorrow / past)

    def pnl(self, moves, days):
        total = np.zeros(len(moves))
        for row in self.book.itertuples():
            if row.type == "equity":
                total += row.quantity * self.levels[row.symbol] * np.expm1(moves[row.symbol].to_numpy())
                continue
            started, spot = time.perf_counter(), self.levels[row.underlying]
            weight = min(1, np.sqrt(30 / (row.expiry - synthetic.DATE).days))
            today = ql.Date.from_date(synthetic.DATE)
            now = option_pricer(row, today)([spot], [row.vol])
            spots, vols = spot * np.exp(moves[row.underlying]), row.vol * np.exp(weight * moves["VIX"])
            total += row.quantity * row.multiplier * (option_pricer(row, today + days)(spots, vols) - now)
            self.values += len(moves)
            self.value_seconds += time.perf_counter() - started
        return total

    def var(self):
        by_factor = self.pnl(pd.DataFrame({symbol: self.rescaled(symbol) for symbol in self.moves}), 1)
        raw, decay = self.pnl(self.moves, 1), self.pnl(self.moves.iloc[:1] * 0, 1)
        past, tomorrow = self.variances(pd.Series(self.pnl(self.moves, 0)), o=1)
        by_book = decay + (raw - decay) * np.sqrt(tomorrow / past.to_numpy())
        blend = -(hdquantiles(by_factor, [0.01])[0] + hdquantiles(by_book, [0.01])[0]) / 2
        return {"filtered-blend": blend, "historical": -np.quantile(raw, 0.01, method="hazen")}


def measure():
    size = synthetic.STANDARD
    everything = synthetic.positions(size)
    equities = everything.query("type == 'equity' and currency == 'USD'")
    book = pd.concat([equities.head(SAMPLE), everything.query("type == 'option'").head(SAMPLE)])
    prices = synthetic.prices(size)
    prices = prices[prices["symbol"].isin([*book["symbol"], *book["underlying"].dropna(), "VIX"])]
    baseline = Baseline(prices, book)
    theirs = baseline.var()
    ours = riskdesk.var(prices, book, model=list(theirs)).results.set_index("model")["var"]

    # The same economies as riskdesk's replay: weekly refits, fewer paths, and raw days valued only once.
    fits = (size.factors + 1) * (REPLAY_DAYS // 5 + 1)
    replayed = REPLAY_DAYS * (WINDOW + REPLAY_PATHS) + 2 * (REPLAY_DAYS + WINDOW)
    values = size.options * (replayed + HORIZONS * (2 * WINDOW + PATHS))
    fit_cost, value_cost = baseline.fit_seconds / baseline.fits, baseline.value_seconds / baseline.values
    return {
        "sample": {"fits": baseline.fits, "option values": baseline.values},
        "milliseconds a fit": 1e3 * fit_cost,
        "microseconds an option value": 1e6 * value_cost,
        "report": {"fits": fits, "option values": values},
        "seconds": fits * fit_cost + values * value_cost,
        "relative difference in VaR": {model: ours[model] / var - 1 for model, var in theirs.items()},
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
