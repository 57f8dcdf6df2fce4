"""Grantree, a role and permission service.

The public Python surface is `grantree.client`. Every other module may change in any release.
"""

__version__ = "0.2.0"
