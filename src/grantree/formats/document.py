"""An org document, as a batch."""

from collections.abc import Callable, Iterator
from typing import Any, Final

from msgspec import UNSET
from msgspec.structs import replace

from grantree.formats.entries import Entries
from grantree.model import documents as d
from grantree.model.batch import Batch, Origin, Put, Sweep, place
from grantree.model.errors import GrantreeError, Invalid, quoted
from grantree.model.names import STORED, Id, NameParser
from grantree.model.rows import CONTENT, THE_ORG, Property, Row

Parse = Callable[[Entries, Any], Iterator[Put]]

# Each list of a document: its field, its name on the wire, and how its entries are read.
_SECTIONS: Final[list[tuple[str, str, Parse]]] = [
    ("roles", "roles", Entries.role),
    ("users", "users", Entries.user),
    ("resource_types", "resourceTypes", Entries.resource_type),
    ("resources", "resources", Entries.resource),
    ("properties", "properties", Entries.property),
    ("assignments", "assignments", Entries.assignment),
    ("inclusions", "inclusions", Entries.inclusion),
    ("actions", "actions", Entries.action),
    ("permissions", "permissions", Entries.grant),
    ("acls", "acls", Entries.acl),
    ("quotas", "quotas", Entries.quota),
    ("policies", "policies", Entries.policy),
    ("user_keys", "userKeys", Entries.user_key),
]


def read_batch(org_id: Id, body: d.BatchBody, parser: NameParser, tag_prefix: str | None) -> Batch:
    batch = Batch(org_id, dry_run=body.dry_run, if_revision=body.if_revision)
    if body.replace and body.put is None:
        raise Invalid("invalid_body", 'replace needs put; to empty the org, send "put": {}')
    if body.remove is not None:
        _read_removes(Entries(batch, _parser_for(body.remove, parser), None), body.remove)
    if (document := body.put) is not None:
        batch.restored = document.format is not None
        prefix = None if batch.restored else tag_prefix
        parser = _parser_for(document, parser)
        _read_puts(Entries(batch, parser, prefix, whole=body.replace, dated=True), document)
        if body.replace:
            spared = _is_not_the_orgs if document.org is None else lambda _: True
            batch.sweeps = [Sweep(kind, only=spared) for kind in reversed(CONTENT)]
    return batch


def check_org_id(entry: object, org_id: Id, parser: NameParser) -> None:
    """A record may carry the `orgId` that a GET gave it, but no other."""
    sent = getattr(entry, "org_id", None)
    if sent is not None and parser.id(sent, "orgId") != org_id:
        raise Invalid("id_mismatch", f"orgId {quoted(sent)} differs from the URL; leave it out")


def _parser_for(document: d.Document, parser: NameParser) -> NameParser:
    if document.format not in (None, d.FORMAT):
        raise Invalid(
            "unknown_format",
            f"format {document.format} is not known; this program reads format {d.FORMAT}",
        )
    # An export is stored data, which must mean the same wherever it is imported.
    return parser if document.format is None else STORED


def _is_not_the_orgs(row: Row) -> bool:
    return not (isinstance(row, Property) and row.holder == THE_ORG)


def _read_puts(entries: Entries, document: d.Document) -> None:
    batch = entries.batch
    try:
        # With no `org`, the org is made if it is new, and its own record is left alone.
        reader = entries if document.org else Entries(batch, entries.parser, None)
        for put in reader.org(document.org or d.OrgEntry()):
            batch.put(put)
    except GrantreeError as error:
        raise error.at("put.org") from None
    if document.org and (former := document.org.id) not in (None, batch.org_id):
        # The document was another org's; what that one gave to its own users goes to ours.
        document.permissions = [
            replace(grant, tenant_id=batch.org_id) if grant.tenant_id == former else grant
            for grant in document.permissions
        ]

    def add(entry: Any, puts: Iterator[Put], origin: Origin) -> None:
        if type(entry) is d.PropertyEntry and entry.value is UNSET:
            raise Invalid("invalid_body", "value is missing")
        for put in puts:
            put.origin = origin
            batch.put(put)

    _each_entry(entries, document, "put", add)


def _read_removes(entries: Entries, document: d.Document) -> None:
    if document.org is not None:
        raise Invalid("invalid_body", "remove.org: a batch does not remove its org; DELETE does")

    def add(entry: Any, puts: Iterator[Put], _: Origin) -> None:
        # It might mean the record or only these parts of it, and a guess could lose data.
        if getattr(entry, "role_ids", None) or getattr(entry, "properties", None):
            raise Invalid(
                "invalid_body",
                "a remove takes the whole record, so leave out roleIds and properties; "
                "to remove only those, list them under assignments, inclusions or properties",
            )
        entries.batch.removes.append(next(puts).row)

    # A remove needs only what identifies a record, so the rest is filled in.
    blank: dict[str, Any] = {"permissions": {"api": {}}, "params": []}
    document = replace(
        document,
        policies=[replace(entry, **blank) for entry in document.policies],
        user_keys=[replace(entry, digest="0" * 64, **blank) for entry in document.user_keys],
    )
    _each_entry(entries, document, "remove", add)


def _each_entry(
    entries: Entries,
    document: d.Document,
    side: str,
    add: Callable[[Any, Iterator[Put], Origin], None],
) -> None:
    for field, name, parse in _SECTIONS:
        section = f"{side}.{name}"
        for number, entry in enumerate(getattr(document, field)):
            try:
                check_org_id(entry, entries.batch.org_id, entries.parser)
                add(entry, parse(entries, entry), (section, number))
            except GrantreeError as error:
                raise error.at(place((section, number))) from None
