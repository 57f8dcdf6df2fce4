"""Compares the checkout with the release: the HTTP API, and the data that users stored."""
