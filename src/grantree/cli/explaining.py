"""Grants and verdicts, in words."""

from typing import Final

from grantree.cli.output import print_table, say
from grantree.model.errors import quoted
from grantree.model.replies import GrantRecord, Verdict

_REASONS: Final = {
    "allow_grant": "a grant allows it",
    "deny_grant": "a grant denies it",
    "no_grant": "no grant allows it",
    "unknown_user": "there is no such user",
    "inactive_user": "the user is suspended",
    "key_forbids": "the key does not allow it",
}


def word(allowed: bool) -> str:
    return "allowed" if allowed else "denied"


def holder(grant: GrantRecord) -> str:
    if id := grant.tenant_user_id or grant.tenant_role_id:
        return f"{'user' if grant.tenant_user_id else 'role'} {id} of {grant.tenant_id}"
    if grant.tenant_id is not None:
        return f"tenant {grant.tenant_id}{' and below' if grant.sub_tenants else ''}"
    return f"role {grant.role_id}" if grant.user_id is None else f"user {grant.user_id}"


def reason_of(verdict: Verdict) -> str:
    reason = _REASONS[verdict.reason] if verdict.reason else ""
    similar = verdict.similar_user_id
    return f"{reason}; case matters, and there is {quoted(similar)}" if similar else reason


def print_verdict(verdict: Verdict) -> None:
    say(word(verdict.allowed) + (f": {reason_of(verdict)}" if verdict.reason else ""))
    if grants := [*(verdict.grants or ()), *(verdict.near_misses or ())]:
        print_grants(grants)


def print_grants(grants: list[GrantRecord]) -> None:
    heads = "EFFECT", "TO", "ACTION", "PATH", "VIA", "SOURCE", "EXPIRES", "CONDITION", "NOTE"
    print_table(heads, map(_row, grants))


def _row(grant: GrantRecord) -> list[str]:
    missed = grant.missed and f"does not apply: {grant.missed.replace('_', ' ')}"
    return [
        grant.effect,
        holder(grant),
        grant.action,
        grant.resource_id,
        " > ".join(grant.via or ()),
        " ".join(filter(None, (grant.source, grant.acl_id))),
        grant.expires_at or "",
        grant.condition or "",
        "; ".join(filter(None, (missed, grant.error))),
    ]
