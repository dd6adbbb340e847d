"""Calendars, risk factors, aligned history and data quality."""
