"""The web archive: parse a request, call the service, show the answer."""
