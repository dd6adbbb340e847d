"""The daily run, the schedule and the outbox."""
