"""Many patterns, asked about together at a cost that follows the depth of a path."""

from collections.abc import Iterable

from grantree.model.paths import WILDCARD, Pattern, shape


class _Node:
    __slots__ = ("children", "is_end", "is_subtree")

    def __init__(self) -> None:
        self.children: dict[str, _Node] = {}
        self.is_end = self.is_subtree = False


class PatternSet:
    def __init__(self, patterns: Iterable[Pattern] = ()) -> None:
        self._root = _Node()
        for pattern in patterns:
            self.add(pattern)

    def add(self, pattern: Pattern) -> None:
        node, (parts, is_subtree) = self._root, shape(pattern)
        for part in parts:
            node = node.children.get(part) or node.children.setdefault(part, _Node())
        node.is_end = True
        node.is_subtree |= is_subtree

    def covers(self, pattern: Pattern) -> bool:
        """Whether one of them matches every path that the pattern matches."""
        nodes, (parts, is_subtree) = [self._root], shape(pattern)
        for part in parts:
            if any(node.is_subtree for node in nodes):
                return True
            nodes = _following(nodes, part)
        return any(node.is_subtree if is_subtree else node.is_end for node in nodes)

    def may_meet(self, pattern: Pattern) -> bool:
        """False only if none has a path in common with it. It looks as far as the first `~`."""
        nodes, (parts, is_subtree) = [self._root], shape(pattern)
        for part in parts:
            if part == WILDCARD or any(node.is_subtree for node in nodes):
                return any(node.is_subtree or node.children for node in nodes)
            nodes = _following(nodes, part)
        return any(node.is_end or (is_subtree and node.children) for node in nodes)


def _following(nodes: list[_Node], part: str) -> list[_Node]:
    steps = {part, WILDCARD}
    return [node.children[step] for node in nodes for step in steps if step in node.children]
