"""The daily run, the schedule and the outbox."""

import logging

# Only `serve` keeps a log. The other commands say what happened in their own words.
logging.getLogger(__name__).addHandler(logging.NullHandler())
