"""The tree of an SGF file, whatever the game."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from sgfmill import sgf_grammar

from fupan.engine.records.syntax import Properties, parents_and_children, properties_at


@dataclass(eq=False, repr=False)
class Node:
    """A node of a game tree. Its first child continues the main line, and the others begin variations."""

    properties: Properties = field(default_factory=dict)
    """Values as the file has them, escapes and all, but in UTF-8."""
    children: list["Node"] = field(default_factory=list)

    def texts(self, name: str) -> list[str]:
        """A property's values as plain text."""
        return [sgf_grammar.text_value(value).decode() for value in self.properties.get(name, [])]

    def text(self, name: str) -> str:
        """A property's first value as plain text, which is empty if the node lacks the property."""
        texts = self.texts(name)
        return texts[0] if texts else ""

    def set(self, name: str, *texts: str) -> "Node":
        """Give a property these values, as plain text. With none, remove it."""
        self.properties.pop(name, None)
        if texts:
            self.properties[name] = [sgf_grammar.escape_text(text.encode(errors="replace")) for text in texts]
        return self

    def add_child(self) -> "Node":
        """A new, empty node after the other children."""
        self.children.append(Node())
        return self.children[-1]

    def main_line(self) -> list["Node"]:
        """This node, its first child, that one's first child, and so on."""
        line = [self]
        while line[-1].children:
            line.append(line[-1].children[0])
        return line

    def serialise(self) -> str:
        """The SGF text of the tree that has this node as its root."""
        tree = sgf_grammar.make_coarse_game_tree(
            self, lambda node: node.children, lambda node: node.properties
        )
        return str(sgf_grammar.serialise_game_tree(tree).decode())


class StoredNode(Node):
    """A node that stays in its file's text until its properties or its children are asked for."""

    def __init__(self, trees: "StoredTrees", game_start: int, offset: int) -> None:
        self._trees = trees
        self._game_start = game_start
        self._offset = offset

    @cached_property
    def properties(self) -> Properties:  # type: ignore[override]
        self._trees.keep(self)
        return properties_at(self._trees.content, self._offset)

    @cached_property
    def children(self) -> list[Node]:  # type: ignore[override]
        self._trees.link(self._game_start)
        return self.children


class StoredTrees:
    """The game trees of one file, built as far as they are used: a node is far larger than its text.

    Each place in the text has one node at a time. A node that has been looked into may have been edited,
    and is kept. Any other goes when its last user lets go of it.
    """

    def __init__(self, content: bytes) -> None:
        self.content = content
        self._by_offset: WeakValueDictionary[int, StoredNode] = WeakValueDictionary()
        self._kept: list[StoredNode] = []

    def node(self, game_start: int, offset: int) -> StoredNode:
        return self._by_offset.setdefault(offset, StoredNode(self, game_start, offset))

    def keep(self, node: StoredNode) -> None:
        self._kept.append(node)

    def link(self, game_start: int) -> None:
        """Give the nodes of one game their children, but for any node that a user has given others."""
        children: dict[int | None, list[Node]] = {None: []}
        nodes = {}
        for parent, offset in parents_and_children(self.content, game_start):
            nodes[offset] = self.node(game_start, offset)
            children[offset] = []
            children[parent].append(nodes[offset])
        for offset, node in nodes.items():
            vars(node).setdefault("children", children[offset])
            self.keep(node)

    def __getstate__(self) -> dict[str, Any]:
        """Weak references can be neither pickled nor copied in depth."""
        return vars(self) | {"_by_offset": dict(self._by_offset)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _by_offset=WeakValueDictionary(state["_by_offset"]))
