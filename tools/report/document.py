"""The frame of a page: one file, which has no script and loads nothing."""

from html import escape
from importlib import resources

GENERATOR = '<meta name="generator" content="Fupan">'
"""Marks a page as Fupan's, which a report may replace."""


def html_document(title: str, body: list[str]) -> bytes:
    """The `title` is text, and the `body` is HTML."""
    folder = resources.files("fupan.tools.report")
    style = "".join((folder / name).read_text() for name in ("style.css", "board.css"))
    lines = [
        f'<!doctype html><html lang="en"><meta charset="utf-8">{GENERATOR}<title>{escape(title)}</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>{style}</style>",
        f"<h1>{escape(title)}</h1>",
        *body,
        "</html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")  # A folder's name need not be valid text.
