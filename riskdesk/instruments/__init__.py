"""What a position is worth in a given market, and its sensitivities."""
