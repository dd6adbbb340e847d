"""Engines turn a batch of windows into the distribution of the portfolio's P&L on each of its days."""
