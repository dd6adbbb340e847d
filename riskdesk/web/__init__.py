"""The web archive and the JSON API."""
