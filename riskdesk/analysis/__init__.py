"""Backtests, limits, stress and attribution, gathered into one result."""
