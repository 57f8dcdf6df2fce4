"""The HTTP API: `decisions/` has the routes that answer from memory, and `admin/` the rest.

The modules beside them are the middleware, and what both kinds of route use.
"""
