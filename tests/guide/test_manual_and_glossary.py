"""The manual inside the product, and the glossary."""

import re
from collections import Counter
from html import unescape

from django.test import Client

from clregister.guide import _manual
from clregister.guide._glossary import TERMS


def leads_somewhere(address, here=""):
    """Whether an address in the manual names a chapter or a file, and an anchor that the chapter has."""
    path, _, anchor = (address or "/missing").partition("#")
    if path.startswith("/help/files/"):
        return path.removeprefix("/help/files/") in _manual.files()
    name = path.removeprefix("/help/manual/").rstrip("/") or here
    return f"{name}.md" in _manual.files() and (not anchor or f'id="{anchor}"' in _manual.read_chapter(name).html)


def test_every_chapter_is_listed_and_every_link_in_it_leads_to_its_heading():
    chapters = [chapter for _label, part in _manual.contents() for chapter in part]
    assert sorted(f"{chapter.name}.md" for chapter in chapters) == [n for n in _manual.files() if n.endswith(".md")]
    links = [
        (chapter.name, unescape(link))
        for chapter in chapters
        for link in re.findall(r'<(?:a|img) (?:href|src)="(?!https?:)([^"]*)', chapter.html)
    ]
    assert len(links) > 100
    assert [(name, link) for name, link in links if not leads_somewhere(link, name)] == []
    assert not leads_somewhere("/help/manual/methods/#no-such-heading")


def test_markdown_is_rendered_with_raw_html_off_and_links_rewritten():
    text = """# The *title*
## A minister's `key`, 2
## A minister's `key`, 2
<script>alert(1)</script> [run](javascript:alert(1)) [gone](../CONTRIBUTING.md) [loans](methods.md#loans)
![The overview](overview.png)
"""
    chapter = _manual.render_chapter("sample", text)
    assert chapter.title == "The title"
    assert [anchor for anchor, _text in chapter.sections] == ["a-ministers-key-2", "a-ministers-key-2-1"]
    assert re.findall(r"<(\w+)", chapter.html) == ["h2", "code", "h2", "code", "p", "a", "img"]
    assert ' gone <a href="/help/manual/methods/#loans">loans</a>' in chapter.html
    assert '<img src="/help/files/overview.png" alt="The overview"' in chapter.html


def test_no_label_has_two_definitions_and_each_term_leads_into_the_manual():
    labels = Counter(label.lower() for term in TERMS for label in (*term.phrases(), *term.whole_labels()))
    assert [label for label, count in labels.items() if count > 1] == []
    assert [term.see for term in TERMS if term.see and not leads_somewhere(_manual.address_of(term.see))] == []


def test_the_manual_and_the_glossary_are_served(agency):
    assert 'href="/help/manual/first-steps/"' in agency.page("/help/")
    assert '<h2 id="the-four-frameworks">' in agency.page("/help/manual/methods/")
    image = agency.pages.get("/help/files/overview.png")
    assert (image["Content-Type"], image.content[:4]) == ("image/png", b"\x89PNG")
    for address in ("manual/absent/", "manual/overview/", "files/methods.md", "files/..%2Fmanage.py", "files/%00"):
        agency.page(f"/help/{address}", 404)
    glossary, terms = agency.page("/help/glossary/"), Client().get("/help/glossary.json").json()["terms"]
    assert len({term["anchor"] for term in terms}) == len(TERMS)
    assert [term["name"] for term in terms if f'id="{term["anchor"]}"' not in glossary] == []
