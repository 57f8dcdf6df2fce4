"""Row filters: a check with a pattern in place of its path."""

from litestar.params import JSONBody

from grantree.api.context import Context
from grantree.api.decisions.checks import refuse_vouching
from grantree.api.guards import require_self, user_org
from grantree.api.parameters import PersonaName, UserOrgId
from grantree.engine.requests import check_request
from grantree.model.documents import Check
from grantree.model.paths import ROOT
from grantree.model.replies import Data, FilterRecord


def filter_rows(
    context: Context,
    data: JSONBody[Check],
    user_org_id: UserOrgId = None,
    persona: PersonaName = None,
) -> Data[FilterRecord]:
    """Which paths within a pattern would a check allow? They need not be registered."""
    parser, view = context.service.parser, context.view()
    within = parser.pattern(data.resource_id)
    org_id = user_org(context, user_org_id if data.user_org_id is None else data.user_org_id)
    refuse_vouching(context, data.role_ids)
    request = check_request(view, parser, data, org_id, persona, ROOT)
    require_self(context, [request.subject.user_id], org_id)
    return Data(context.job.run(view, lambda: view.filter(request, within)).spelled(parser))
