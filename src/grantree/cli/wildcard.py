"""Learns how a running service spells the wildcard."""

import uuid

from grantree.client import Org
from grantree.model import documents as d
from grantree.model.names import NameParser
from grantree.model.paths import EVERYTHING, WILDCARD


def parser_of(org: Org) -> NameParser:
    """No route tells it, but the difference of a dry run is in the service's own spelling."""
    role = uuid.uuid4().hex
    grant = d.GrantEntry(role_id=role, action=WILDCARD, resource_id=EVERYTHING)
    trial = d.Document(format=d.FORMAT, roles=[d.RoleEntry(id=role)], permissions=[grant])
    difference = org.batch(put=trial, dry_run=True, difference=True).difference
    assert difference is not None
    return NameParser(difference.put.permissions[0].action)
