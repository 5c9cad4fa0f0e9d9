"""Changing the register."""

from pathlib import PureWindowsPath

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.db.models import ProtectedError
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clregister.accounts.approval import ReasonSchema, Service
from clregister.accounts.records import Records
from clregister.common.database import writing
from clregister.common.doubts import raise_doubts
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import StoredFile
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, require_object
from clregister.common.types import Input
from clregister.register import events
from clregister.register._redating import doubts_of_idle_date
from clregister.register.doubts import doubts_of_names
from clregister.register.models import Event, Facility, Liability, Note, Party, fold
from clregister.register.parties import Parties, by_former_name, free_keys
from clregister.register.schemas import AmendmentSchema, EventSchema, FacilitySchema, NoteSchema, PartySchema
from clregister.register.writer import Writer

MAX_DOCUMENT_MB = 25


def _party_columns(values: Values, party: Party) -> Values:
    folded = fold(values["name"])
    if (into := by_former_name([folded]).get(folded)) and into.pk != party.pk:
        raise Invalid.at("name", _("A party of this name was merged into “%s”. Use that one.") % into)
    if folded != party.folded:
        raise_doubts(doubts_of_names({values["name"]: ("name", None)}, former=party.name))
    return values | {
        "folded": folded,
        "draw_key": party.draw_key if party.pk else free_keys([folded])[folded],
    }


parties = Records("party", Party, PartySchema, ["folded"], prepare=_party_columns)
facilities = Records(
    "facility",
    Facility,
    FacilitySchema,
    ["folded"],
    prepare=lambda values, facility: values | {"folded": fold(values["reference"])},
)


def _stored(actor: Actor, pk: int, version: int | None) -> Liability:
    liability: Liability = get_object_or_404(Liability.objects.visible_to(actor).with_parties(), pk=pk)
    liability.expect(version)
    return liability


def _liability_save(actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> Liability:
    writer = Writer(actor)
    liability, _changed = writer.stage(_stored(actor, pk, version) if pk else None, data)
    if Liability.objects.filter(folded=liability.folded).exclude(pk=pk or 0).exists():
        raise Invalid.at("reference", _("Another liability has this reference."))
    writer.finish()
    if pk:
        effective = AmendmentSchema.clean({"effective_date": require_object(data).get("effective_date")})
        raise_doubts(doubts_of_idle_date(actor, liability, effective["effective_date"]))
    return liability


def _liability_delete(actor: Actor, pk: int, version: int | None = None) -> None:
    try:
        _stored(actor, pk, version).delete()
    except ProtectedError:
        raise Conflict(
            _(
                "It has events, notes, risk factors or valuations, so it cannot be deleted. Record its "
                "cancellation instead."
            )
        ) from None


def _event_record(actor: Actor, data: Input) -> Event:
    values, known = EventSchema.clean(data), Parties()
    visible = Liability.objects.visible_to(actor).with_parties()
    liability = visible.filter(folded=fold(values["reference"])).first()
    if liability is None and values["beneficiary"] and not known.find(values["beneficiary"]):
        raise Invalid.at("beneficiary", _("There is no party “%(beneficiary)s”.") % values)
    event = events.event_from(actor, values, liability, known)
    events.record(actor, event)
    return event


def _event_reverse(actor: Actor, pk: int, data: Input) -> Event:
    reversal = events.reverse(actor, get_object_or_404(Event, pk=pk), ReasonSchema.clean(data)["reason"])
    events.require_no_overpayment([reversal])
    return reversal


liability_save = Service("liability.save", _liability_save, Permission.PROPOSE)
liability_delete = Service("liability.delete", _liability_delete)
event_record = Service("event.record", _event_record, Permission.PROPOSE)
event_reverse = Service(
    "event.reverse",
    _event_reverse,
    summarise=lambda pk, data: _("Reverse %(event)s") % {"event": _named(Event.objects.get(pk=pk))},
)


def _named(event: Event) -> str:
    return f"{event.reference or event.party}: {event}"


def note_add(actor: Actor, subject: Liability | Party, data: Input, upload: UploadedFile | None = None) -> Note:
    """Notes and documents change no figure, so they need no second person."""
    with writing(actor, Permission.ANNOTATE):
        values, treasury = NoteSchema.clean(data), actor.may(Permission.READ_ALL)
        if not treasury and not (isinstance(subject, Liability) and _stored(actor, subject.pk, None)):
            raise PermissionDenied(_("You may add notes only to your own ministry's liabilities."))
        note = Note(text=values["text"], internal=treasury and values["internal"], author=actor.username)
        setattr(note, "liability" if isinstance(subject, Liability) else "party", subject)
        if upload is not None:
            if not 0 < (upload.size or 0) <= MAX_DOCUMENT_MB * 2**20:
                raise Invalid.at(
                    "file", _("A document must not be empty or over %(size)d MB.") % {"size": MAX_DOCUMENT_MB}
                )
            note.filename, note.file = safe_filename(upload.name), StoredFile.keep(upload.read())
        elif not note.text:
            raise Invalid.at("text", _("Write a note, or choose a document."))
        note.save()
        return note


def safe_filename(name: str | None) -> str:
    return "".join(filter(str.isprintable, PureWindowsPath(name or "").name))[-200:] or "file"
