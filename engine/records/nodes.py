"""The tree of an SGF file, whatever the game. Nothing here recurses, since real files nest thousands deep."""

import re
from dataclasses import dataclass, field

from sgfmill import sgf_grammar

from fupan.engine.system.errors import FupanError


@dataclass(eq=False, repr=False)
class Node:
    properties: dict[str, list[bytes]] = field(default_factory=dict)
    """Values as the file has them, escapes and all, but in UTF-8."""
    children: list["Node"] = field(default_factory=list)

    def texts(self, name: str) -> list[str]:
        return [sgf_grammar.text_value(value).decode() for value in self.properties.get(name, [])]

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    def set(self, name: str, *texts: str) -> "Node":
        """Give a property these values, as plain text. With none, remove it."""
        self.properties.pop(name, None)
        if texts:
            self.properties[name] = [sgf_grammar.escape_text(text.encode(errors="replace")) for text in texts]
        return self

    def add_child(self) -> "Node":
        self.children.append(Node())
        return self.children[-1]

    def main_line(self) -> list["Node"]:
        line = [self]
        while line[-1].children:
            line.append(line[-1].children[0])
        return line

    def serialise(self) -> str:
        tree = sgf_grammar.make_coarse_game_tree(
            self, lambda node: node.children, lambda node: node.properties
        )
        return str(sgf_grammar.serialise_game_tree(tree).decode())


def parse_collection(text: str) -> list[Node]:
    """The root of each game in the text."""
    if re.match(r"\s*\(\s*[A-Z]+\[", text):
        text = text.replace("(", "(;", 1)  # The Nihon Ki-in leaves out the first semicolon.
    try:
        trees = sgf_grammar.parse_sgf_collection(text.encode())
    except ValueError as error:
        raise FupanError(f"it is not sound SGF ({error})") from error
    roots = [Node(tree.sequence[0]) for tree in trees]
    for tree, root in zip(trees, roots, strict=True):
        sgf_grammar.make_tree(tree, root, lambda _, properties: Node(properties), _adopt)
    return roots


def _adopt(parent: Node, child: Node) -> None:
    parent.children.append(child)
