"""Every route of the API, in the order of the OpenAPI document."""

from typing import Final

from litestar.types import ControllerRouterHandler

from grantree.api.admin.access import AccessController
from grantree.api.admin.acls import AclController
from grantree.api.admin.actions import ActionController
from grantree.api.admin.batches import BatchController
from grantree.api.admin.copies import copy_org
from grantree.api.admin.feed import list_changes
from grantree.api.admin.grants import GrantController
from grantree.api.admin.life_cycle import LifeCycleController
from grantree.api.admin.orgs import OrgController
from grantree.api.admin.overviews import OverviewController
from grantree.api.admin.properties import PropertyController
from grantree.api.admin.quotas import QuotaController
from grantree.api.admin.resource_types import ResourceTypeController
from grantree.api.admin.resources import ResourceController, list_tags
from grantree.api.admin.roles import RoleController
from grantree.api.admin.service_keys import ServiceKeyController
from grantree.api.admin.system import SystemController
from grantree.api.admin.user_keys import UserKeyController
from grantree.api.admin.users import UserController
from grantree.api.decisions import table

ROUTES: Final[list[ControllerRouterHandler]] = [
    *(route.handler for route in table.ROUTES),
    OrgController, RoleController, UserController, PropertyController, ResourceController,
    list_tags,    GrantController, ActionController, LifeCycleController, BatchController,
    list_changes, copy_org,
    AccessController, OverviewController,
    AclController, ResourceTypeController, QuotaController, UserKeyController,
    ServiceKeyController, SystemController,
]  # fmt: skip
