"""An import's messages in the words of its page. The API's own name the mapping's keys, which a page does not show."""

import re
from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _

from clregister.common.types import Label

_BELOW = _("Say how the file is read below.")
# What to do on the page, in place of a sentence that names this key.
_ADVICE: dict[str, Label] = {
    r"multiplies them|its scale under|[Gg]ive the scale|scales in the mapping": _(
        "Under “Amounts are in”, say which unit they have. The rows also need a currency."
    ),
    "Take the scale|says \\d": _("Clear “Amounts are in” and any scale of a currency code below."),
    "date_order": _("Choose the order of dates below."),
    '["“]decimal["”]': _("Choose the decimal mark below."),
    '["“]sheet["”]': _("Choose the sheet below."),
    '["“]encoding["”]': _("If letters look wrong, choose the character set under “More ways to read the file”."),
    '["“]currencies["”]': _("Or say below what it means."),
    "quotation": _("Choose the quotation and the base currency below."),
    '["“]only["”]': _("Choose which rows to take below."),
    '["“]values["”]': _("Say below what it means."),
    "Name the column": _("Choose above each column what it holds."),
    '["“]columns["”].*["“]constants["”]': _("Choose the column that holds it, or give one value for every row."),
    '["“]columns["”]': _("Choose above each column what it holds."),
    '["“]constants["”]': _("Give it under “What the file does not say”."),
}
# Parts of sentences that say something more than advice.
_PHRASES: dict[str, Label] = {
    r"""as the mapping's "\w+" (says|asks)""": _("as was chosen"),
    r"""The mapping's "only" names""": _("Rows are picked by"),
    r"""The mapping's "only" needs""": _("To pick the rows, we need"),
    r"""The mapping's "(columns|constants|values)" names""": _("We were asked to read"),
    r"""under ("[^"]*") with "only" in the mapping: .*""": _("of them below."),
    r"The mapping takes": _("We were asked to take"),
    r"The mapping's constant for": _("The value given for"),
    r"The mapping's replacement for": _("The meaning given to"),
    r"the mapping gives (\w+) a constant": _("one value is given for every row"),
    r"""[Ii]f that is wrong, set "decimal" in the mapping""": _("If that is wrong, choose the decimal mark below"),
    r' \("(dmy|mdy|ymd)"\)': "",
}
_QUOTED = r'"[^"]*"|“[^”]*”'
_TECHNICAL = re.compile(r"(?<!saved )\b(mapping|constants?)\b")
_KEY = re.compile('["“](columns|constants|currencies|date_order|only)["”]')


def in_plain_words(message: str, labels: Mapping[str, Label]) -> str:
    """`labels` has each field's name as the page shows it."""

    def named(match: re.Match[str]) -> str:
        return _(" and ").join(f"“{labels.get(name, name)}”" for name in match.groups() if name)

    if "in_base" not in message:
        message = re.sub('the constants? ["“](\\w+)["”](?: and ["“](\\w+)["”])?', named, message)
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, str(words).replace("\\", ""), message)
    sentences = [""]
    for part in re.split(f"({_QUOTED})", message):
        first, *more = [part] if re.fullmatch(_QUOTED, part) else re.split(r"(?<=\.) (?=[A-Z])", part)
        sentences[-1] += first
        sentences += more
    message = " ".join(dict.fromkeys(map(_without_keys, sentences)))

    def label(match: re.Match[str]) -> str:
        name = match["bracketed"] or match["coded"] or match["plain"]
        if name not in labels:
            return match[0]
        return "" if match["bracketed"] else f"“{labels[name]}”"

    names = (
        r" \((?P<bracketed>[a-z_]+)\)|\b(?P<coded>[a-z]+(_[a-z]+)+)\b"
        r"|(?:(?<=column for )|(?<=each be )|(?<=given for )|(?<=to take ))(?P<plain>[a-z]+)\b(?!_)"
    )
    return re.sub(f"{_QUOTED}|{names}", label, message)


def _without_keys(sentence: str) -> str:
    if not (_KEY.search(sentence) or _TECHNICAL.search(re.sub(_QUOTED, "", sentence))):
        return sentence
    return str(next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, sentence)), _BELOW))
