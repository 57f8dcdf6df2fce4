"""Ganeti Web Manager's notation for a grant: `PREFIX:action:U:user` or `PREFIX:action:G:role`."""

import re
from typing import Final

from grantree.model.documents import GrantEntry
from grantree.model.errors import Invalid, quoted
from grantree.model.names import NameParser
from grantree.model.principals import USER, id_of, kind_of
from grantree.model.rows import Grant

DEFAULT_PREFIX: Final = "GANETI_WEB_MANAGER"
_PARTS = re.compile(r"(.+?):([UG]):(.+)", re.DOTALL)


def parse_tag(tag: str, prefix: str, path: str) -> GrantEntry | None:
    """The grant that a tag stands for; None for a tag of any other kind."""
    if not tag.startswith(prefix + ":"):
        return None
    if not (parts := _PARTS.fullmatch(tag, len(prefix) + 1)):
        raise Invalid(
            "invalid_tag", f"tag {quoted(tag)} is not of the form {prefix}:<action>:<U or G>:<id>"
        )
    action, letter, id = parts.groups()
    user_id, role_id = (id, None) if letter == "U" else (None, id)
    return GrantEntry(user_id=user_id, role_id=role_id, action=action, resource_id=path)


def tag_of(grant: Grant, prefix: str, parser: NameParser) -> str | None:
    """None unless the grant is plain, and its tag would be read back as the same grant."""
    if not grant.is_plain or re.search(":[UG]:", grant.action + ":"):
        return None
    letter = "U" if kind_of(grant.principal) == USER else "G"
    return f"{prefix}:{parser.spell_action(grant.action)}:{letter}:{id_of(grant.principal)}"
