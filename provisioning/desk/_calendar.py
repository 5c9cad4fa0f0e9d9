"""Instalments as a calendar file (iCalendar, RFC 5545)."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, timedelta
from io import BytesIO

from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common.pages import exported
from clregister.common.roles import Actor
from clregister.common.templatetags.figures import money
from clregister.register.models import stable_key
from provisioning.desk._instalments import Instalment

_LINE_OCTETS = 75
_FILENAME = "payments-due.ics"


def _text(text: str) -> str:
    """Section 3.3.11: with these escaped, no text can start a property or a component."""
    lines = re.sub(r"([\\;,])", r"\\\1", text).splitlines()
    return re.sub(r"[\x00-\x1f\x7f]", " ", "\\n".join(lines))


def _folded(line: str) -> bytes:
    """Section 3.1: a long line goes on after a space, and is never broken within a character."""
    rest, parts = line.encode(), []
    while len(rest) > _LINE_OCTETS:
        parts.append(rest[:_LINE_OCTETS].decode(errors="ignore").encode())
        rest = b" " + rest[len(parts[-1]) :]
    return b"\r\n".join([*parts, rest, b""])


def _lines(instalments: Iterable[Instalment]) -> Iterator[str]:
    stamp = f"{timezone.now().astimezone(UTC):%Y%m%dT%H%M%SZ}"
    yield from ("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//clregister//Payments due//EN")
    # A calendar must have a component, even in a week when nothing falls due.
    yield from ("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000")
    yield from ("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE")
    for one in instalments:
        liability = one.liability
        names = {"reference": liability.reference, "name": liability.beneficiary.name, "status": one.status.label}
        amounts = {"principal": one.principal, "interest": one.interest, "guaranteed": one.guaranteed}
        amounts["total"] = one.principal + one.interest
        facts = names | {name: f"{liability.currency} {money(amount)}" for name, amount in amounts.items()}
        words = _("Principal: %(principal)s\nInterest: %(interest)s\nGuaranteed: %(guaranteed)s\nStatus: %(status)s")
        yield from (
            "BEGIN:VEVENT",
            # The same in every file, so that a calendar updates an entry and does not add a second.
            f"UID:{one.date:%Y%m%d}-{stable_key(liability.folded):x}@clregister",
            f"DTSTAMP:{stamp}",
            f"DTSTART;VALUE=DATE:{one.date:%Y%m%d}",
            f"DTEND;VALUE=DATE:{one.date + timedelta(days=1):%Y%m%d}",
            "SUMMARY:" + _text(_("%(reference)s: %(total)s is due from %(name)s") % facts),
            "DESCRIPTION:" + _text(words % facts),
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        )
    yield "END:VCALENDAR"


def calendar_download(actor: Actor, instalments: Iterable[Instalment]) -> FileResponse:
    content = BytesIO(b"".join(map(_folded, _lines(instalments))))
    exported.send(Instalment, actor=actor, name=_FILENAME)
    return FileResponse(content, as_attachment=True, filename=_FILENAME, content_type="text/calendar; charset=utf-8")
