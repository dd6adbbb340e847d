"""The one reader of the files that people save: prices, positions and P&L."""
