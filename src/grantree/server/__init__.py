"""Processes, sockets and HTTP: all that stands between the network and the API."""
