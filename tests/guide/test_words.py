"""Words that accountants and economists do not use stay out of the pages and messages."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each retired wording, and what to write in its place.
RETIRED = {
    r"total booked|framework (to )?book|implicit booked": "prudential provision",
    r"recognised in the accounts|^in the accounts$|accounting figure": "recognised in the financial statements",
    r"\b[1-4]\. (full|scenario|simulated|value at risk)\b": "the method's name, with its number in brackets",
    r"^alpha$": "risk margin (alpha)",
    r"\bchances?\b": "probability",
    r"\bfortunes?\b": "latent variable, or asset correlation",
    r"\bbad tail\b": "the 1-in-2,000 loss",
    r"\bcrunch": "funding shortfall",
    r"\bleast shock\b": "reverse stress test",
    r"\bcash-flow stud": "company stress test",
    r"\bseal(s|ed)?\b": "audit record, or frozen inputs",
    r"\bmend(s|ed|ing)?\b": "correct",
    r"\blimit (is|was|would be) passed\b|\bpassed by\b": "exceeded",
    r"^taken$": "utilisation",
    r"^came\b|\bcalls that came\b": "actual calls",
    r"\brun up\b": "accrued",
    r"\bmap it in\b": "choose the column",
}
_MARKERS = {"_", "gettext", "gettext_lazy", "ngettext", "ngettext_lazy", "pgettext", "pgettext_lazy"}


def marked_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _MARKERS:
            yield from (arg.value for arg in node.args if isinstance(arg, ast.Constant))


def texts_of_python(source):
    return (re.sub(r"%\(\w+\)", "%", text) for text in marked_in(source))


def texts_of_template(source):
    source = re.sub(r"{#.*?#}", "", source, flags=re.DOTALL)
    yield from re.findall(r'(?:translate |_\()"([^"]*)"', source)
    yield from re.split(r"{%.*?%}|{{.*?}}|<[^>]*>", source, flags=re.DOTALL)


def retired_in(texts):
    return [
        f"“{text.strip()}”: write {better}"
        for text in texts
        for pattern, better in RETIRED.items()
        if re.search(pattern, " ".join(text.split()), re.IGNORECASE)
    ]


@pytest.mark.parametrize(
    ("texts", "count"),
    [
        (texts_of_python('_("The chance is %(chance)s")'), 1),
        (texts_of_python('chance = _("The probability is %(chance)s")'), 0),
        (texts_of_template('<h2>{% translate "Came" %}</h2><p>Mend it</p>'), 2),
        (texts_of_template('<p class="crunch">{{ chance }} is an amendment</p>'), 0),
    ],
)
def test_only_what_a_reader_sees_is_searched(texts, count):
    assert len(retired_in(texts)) == count


def test_no_page_or_message_uses_a_retired_word():
    texts = [text for path in (ROOT / "templates").rglob("*.html") for text in texts_of_template(path.read_text())]
    for package in ("clregister", "provisioning", "simulations"):
        texts += [text for path in (ROOT / package).rglob("*.py") for text in texts_of_python(path.read_text())]
    assert "Prudential provision" in texts
    assert retired_in(filter(str.strip, set(texts))) == []


def test_no_message_with_placeholders_has_a_bare_percent_sign():
    """Such a message fails only when it is shown, and some are shown seldom."""
    packages = ("clregister", "provisioning", "simulations")
    texts = [
        text
        for path in (path for package in packages for path in (ROOT / package).rglob("*.py"))
        for text in marked_in(path.read_text())
        if re.search(r"%\(\w+\)|%[sd]\b", text)
    ]
    assert len(texts) > 100
    assert [text for text in texts if "%" in re.sub(r"%%|%(\(\w+\))?[-\d.]*[sdfg]", "", text)] == []
