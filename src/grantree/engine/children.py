"""The paths one step below a path: registered ones, and those that only a longer name implies."""

from collections.abc import Iterator

from grantree.engine.catalog import Catalog
from grantree.engine.index import OrgIndex
from grantree.engine.searches import SortKey
from grantree.model.paths import WILDCARD, Path, Pattern
from grantree.model.replies import ChildRecord


def children(
    index: OrgIndex, parent: Path, after: SortKey
) -> Iterator[tuple[SortKey, ChildRecord]]:
    """In byte order. A grant's pattern names the paths before its first wildcard."""
    prefix, name = parent.rstrip("/") + "/", "".join(after)
    while name := _next_child(index, prefix, name):
        path = Path(Pattern(prefix + name))
        is_parent = bool(_next_child(index, path + "/", ""))
        yield (name,), ChildRecord(path, path in index.catalog, is_parent, index.org_id)


def _next_child(index: OrgIndex, prefix: str, after: str) -> str:
    found = (_next_in(each, prefix, after) for each in (index.catalog, index.grants.patterns))
    name = min(filter(None, found), default="")
    return _next_child(index, prefix, name) if name == WILDCARD else name


def _next_in(paths: Catalog[Path] | Catalog[Pattern], prefix: str, after: str) -> str:
    """The least segment after `after` that follows the prefix, or "" if there is none."""

    def first(start: str) -> str:
        return next(paths.since(start), "")

    start = prefix + after + "\0"
    while (path := first(start)).startswith(prefix):
        name = path.removeprefix(prefix).partition("/")[0]
        if name > after:
            # `a` comes before `a-b`, though `a/x` comes after it.
            for shorter in (name[:end] for end, sign in enumerate(name) if sign < "/"):
                below = f"{prefix}{shorter}/"
                if shorter > after and first(below).startswith(below):
                    return shorter
            return name
        start = f"{prefix}{name}0"  # "0" follows "/"
    return ""
