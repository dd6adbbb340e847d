"""The database: prices, runs, deliveries and users."""
