"""Volatility, correlation, tails and engines, and the named models that combine them."""
