"""A daily value-at-risk service."""
