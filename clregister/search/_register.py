"""What the register offers to a search."""

from django.contrib.postgres.aggregates import StringAgg
from django.db.models import OuterRef, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Coalesce
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.roles import Actor, Permission
from clregister.common.templatetags.figures import day
from clregister.register.descriptions import TEXTS
from clregister.register.kinds import KINDS
from clregister.register.models import Facility, Liability, Life, Note, Party
from clregister.register.selectors import liabilities_for
from clregister.search.sources import Source, Summary

_MERGED = Party._base_manager.filter(merged_into=OuterRef("pk")).order_by().values("merged_into")
_FORMER_NAMES = Coalesce(
    Subquery(_MERGED.annotate(names=StringAgg("name", " ")).values("names")), Value(""), output_field=TextField()
)


def _party(party: Party) -> Summary:
    return Summary(party.name, party.get_absolute_url(), party.sector)


def _liability(liability: Liability) -> Summary:
    facts = KINDS[liability.kind].label, liability.beneficiary, liability.creditor, Life(liability.status).label
    title = f"{liability.reference} {liability.title}".strip()
    return Summary(title, liability.get_absolute_url(), " · ".join(str(fact) for fact in facts if fact))


def _facility(facility: Facility) -> Summary:
    return Summary(f"{facility.reference} {facility.title}".strip(), facility.get_absolute_url())


def _notes(actor: Actor) -> QuerySet[Note]:
    return Note.objects.visible_to(actor).select_related("liability", "party")


def _attached(note: Note, title: str) -> Summary:
    subject = note.liability or note.party
    assert subject, "A note is on a liability or on a party."
    facts = {"name": subject, "author": note.author, "date": day(note.created_at)}
    detail = gettext("On %(name)s, added by %(author)s on %(date)s") % facts
    return Summary(title, f"{subject.get_absolute_url()}#notes", detail)


def _note(note: Note) -> Summary:
    return _attached(note, Truncator(" ".join(note.text.split())).chars(200))


def _document(note: Note) -> Summary:
    return _attached(note, note.filename)


SOURCES = (
    Source[Party](
        "party",
        _("Parties"),
        10,
        "register",
        lambda actor: Party.objects.visible_to(actor),
        ["name", _FORMER_NAMES],
        _party,
        exact="folded",
    ),
    Source[Liability](
        "liability",
        _("Liabilities"),
        20,
        "register",
        liabilities_for,
        ["reference", "title", "portfolio", "ministry", *TEXTS],
        _liability,
        related=dict.fromkeys(("beneficiary", "creditor", "guarantor"), "name"),
        exact="folded",
    ),
    Source[Facility](
        "facility",
        _("Umbrella facilities"),
        30,
        "register",
        lambda actor: Facility.objects.all(),
        ["reference", "title"],
        _facility,
        exact="folded",
        permission=Permission.READ_ALL,
    ),
    Source[Note]("note", _("Notes"), 60, "register", _notes, ["text"], _note),
    Source[Note]("document", _("Documents"), 70, "register", _notes, ["filename"], _document),
)
