"""The Markdown files of the manual, as HTML whose links and images work inside the product."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext_lazy as _
from markdown_it import MarkdownIt
from markdown_it.token import Token

from clregister.common.types import Label

# The other files to which a chapter may link.
MEDIA_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".py": "text/plain; charset=utf-8"}

# A chapter that is not named here comes last in the part with None.
_PARTS: dict[Label, tuple[str | None, ...]] = {
    _("Start here"): ("first-steps", "routine", "finding"),
    _("Daily work"): (
        *("register", "importing", "files", "arrears", "payments", "collection", "fees", "accounts", "statements"),
        *("planning", "committee", "control", None),
    ),
    _("Methods"): ("methods", "credit", "simulation", "disasters"),
    _("Running the system"): ("security", "deployment", "recovery", "api", "performance", "architecture"),
}
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class Chapter:
    """`sections` are the anchor and the text of each second-level heading."""

    name: str
    title: str
    sections: list[tuple[str, str]]
    html: SafeString


@cache
def files() -> dict[str, Path]:
    """All that may be served, by name. No path is ever built from an address."""
    return {path.name: path for path in sorted(settings.MANUAL_ROOT.iterdir()) if path.suffix in (".md", *MEDIA_TYPES)}


def address_of(link: str) -> str | None:
    """Where a link as written in a chapter leads. None for a file that is not part of the manual."""
    target = urlsplit(link)
    if target.scheme or not target.path:
        return link
    if (path := files().get(target.path)) is None:
        return None
    name, argument = ("manual-chapter", path.stem) if path.suffix == ".md" else ("manual-file", path.name)
    return reverse(name, args=[argument]) + (f"#{target.fragment}" if target.fragment else "")


def _relink(tokens: Sequence[Token]) -> None:
    """A link to what is not served becomes plain text."""
    is_dead = False
    for token in tokens:
        if token.type == "link_open":
            address = address_of(str(token.attrs["href"]))
            token.attrs["href"], is_dead = address or "", address is None
        elif token.type == "image":
            token.attrs["src"] = address_of(str(token.attrs["src"])) or ""
        token.hidden = is_dead and token.type in ("link_open", "link_close")


def _anchor_headings(tokens: Sequence[Token]) -> Iterator[tuple[str, str, str]]:
    """Give each heading the anchor that GitHub does, and yield its tag, that anchor and its text."""
    seen = Counter[str]()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(part.content for part in tokens[place + 1].children or ())
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            token.attrs["id"] = anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
            yield token.tag, anchor, text


def render_chapter(name: str, markdown: str) -> Chapter:
    tokens, title = _MARKDOWN.parse(markdown), name
    for token in tokens:
        _relink(token.children or ())
    headings = list(_anchor_headings(tokens))
    if tokens and tokens[0].tag == "h1":
        # The page has the title as its own heading.
        title, tokens = headings[0][2], tokens[3:]
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    # What may scroll sideways must be within reach of the keyboard.
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table class="table">')
    html = html.replace("</table>", "</table></div>").replace("<pre>", '<pre tabindex="0">')
    return Chapter(name, title, [(anchor, text) for tag, anchor, text in headings if tag == "h2"], mark_safe(html))


@cache
def read_chapter(name: str) -> Chapter:
    return render_chapter(name, files()[f"{name}.md"].read_text(encoding="utf-8"))


def contents() -> list[tuple[Label, list[Chapter]]]:
    present = [path.stem for path in files().values() if path.suffix == ".md"]
    others = [name for name in present if not any(name in names for names in _PARTS.values())]
    return [
        (label, [read_chapter(one) for name in names for one in ([name] if name else others) if one in present])
        for label, names in _PARTS.items()
    ]
