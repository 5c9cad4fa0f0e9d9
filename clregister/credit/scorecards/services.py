"""Finding the card for a company, and adding versions of cards."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from django.db.models import OuterRef, QuerySet, Subquery
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.errors import Invalid, Stale
from clregister.common.roles import Actor, Permission
from clregister.common.schema import overlay
from clregister.common.types import Input
from clregister.credit.models import Scorecard
from clregister.credit.scorecards.schemas import LIMITS, ScorecardSchema
from clregister.register.models import Party, fold


def latest_versions() -> QuerySet[Scorecard]:
    return Scorecard.objects.filter(
        pk__in=Scorecard.objects.distinct("family").values("pk").order_by("family", "-version")
    )


def cards_in_use() -> list[Scorecard]:
    """The scorecards in use, in the order in which they were first added."""
    first = Scorecard.objects.filter(family=OuterRef("family"), version=1).values("pk")
    return list(latest_versions().filter(retired=False).order_by(Subquery(first)))


def card_for(party: Party, cards: Sequence[Scorecard]) -> Scorecard | None:
    """The newest that names the party's sector, or else the oldest that names none, so that a copy displaces none."""
    own = (card for card in cards[::-1] if party.sector and fold(party.sector) in map(fold, card.sectors.split(";")))
    return next(own, None) or next((card for card in cards if not card.sectors), None)


def limits_of(row: Mapping[str, str]) -> list[Decimal]:
    return [Decimal(row[name]) for name in LIMITS]


def _save(actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> Scorecard:
    earlier = get_object_or_404(Scorecard, pk=pk) if pk else None
    if earlier and (version not in (None, earlier.version) or not latest_versions().filter(pk=earlier.pk).exists()):
        raise Stale(_("This scorecard has a later version. Change that one."))
    stored = ScorecardSchema.dump(earlier) if earlier else {}
    values = ScorecardSchema.dump(ScorecardSchema.clean(overlay(stored, data)))
    values |= {"factors": values["factors"] or [], "ratios": values["ratios"] or []}
    if earlier and values == stored:
        return earlier
    name, family = fold(values["name"]), earlier.family if earlier else fold(values["name"])
    others = latest_versions().exclude(pk=earlier.pk) if earlier else latest_versions()
    if any(name == fold(card.name) or family == card.family for card in others):
        raise Invalid.at("name", _("Another scorecard has this name, or had it at first."))
    return Scorecard.objects.create(
        **values, family=family, version=earlier.version + 1 if earlier else 1, created_by=actor.username
    )


scorecard_save = Service("scorecard.save", _save, Permission.PROPOSE_POLICY, Permission.PROPOSE_POLICY)
