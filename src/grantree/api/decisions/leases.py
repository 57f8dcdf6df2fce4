"""Leases, under which a caller decides in its own process."""

from datetime import timedelta

from grantree.api.context import Context, NotCaughtUp
from grantree.api.parameters import Format, Mark, Revision
from grantree.engine.authorizer import no_such_org
from grantree.model.errors import Gone
from grantree.model.leases import Lease, require_format, without_keys
from grantree.model.replies import Data
from grantree.model.times import clock, now
from grantree.store.database import unavailable


def lease(context: Context, revision: Revision, mark: Mark, reads: Format) -> Data[Lease]:
    """For the Python client's local checks: an org's last changes, and for how long."""
    replica, org_id = context.service.replica, context.id("orgId")
    if org_id not in context.service.authorizer.org_ids(context.as_of):
        raise no_such_org(org_id)
    if context.is_stale:
        raise unavailable()
    require_format(reads, replica.oldest_reader)
    if revision > replica.revision and replica.confirmed_at < context.arrived:
        replica.read_soon()  # Another replica may simply have been quicker.
        raise NotCaughtUp
    if (steps := replica.recent.of_org(org_id, revision, mark)) is None:
        raise Gone("copy_too_old", "those changes are not in memory; ask for a copy")
    arrival = now() - timedelta(seconds=clock() - context.arrived)
    seconds = replica.fresh_until - context.arrived
    return Data(
        Lease(replica.revision, str(replica.mark), seconds, arrival, [*map(without_keys, steps)])
    )
