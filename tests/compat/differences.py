"""Where the checkout is meant to differ from the release. Every other difference fails a test.

An entry gets the request and both masked replies (see `wire.py`), and its docstring is the reason:

    @INTENDED.append
    def explain_takes_1(request, release, checkout):
        '''`explain=1` was refused, and now means true.'''
        return request.fault == "query explain=1" and checkout.ok

An entry that matches nothing fails the test.
"""

INTENDED = []
# The same, for a difference that shows only in the run with other flags.
INTENDED_WITH_FLAGS = []
# Writes that only one server would take, after which their data would differ. Neither gets them.
# These entries take the request alone.
WITHHELD = []
