"""The decision routes: synchronous functions, listed in `table.py`."""
