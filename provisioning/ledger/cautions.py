"""What an approver should know before closing a period."""

from collections.abc import Callable, Iterable, Iterator

from django.apps import apps
from django.db.models import Q
from django.utils.translation import gettext as _

from clregister.accounts.checked import unchecked
from clregister.accounts.models import AuditEntry
from clregister.common.dates import add_months
from clregister.common.templatetags.figures import brief
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.policy import policy_on
from clregister.register.doubts import doubts_of_ending
from clregister.register.kinds import codes_of
from clregister.register.receivables import debtor_of, receivables_on
from provisioning.ledger._doubts import doubts_of_close, doubts_of_movement
from provisioning.ledger._receivables import unconfirmed
from provisioning.ledger.models import Confirmation, Override, Period
from provisioning.ledger.movements import period_before
from provisioning.ledger.payments import endings_in, unrated
from simulations import engine
from simulations.runs.pages import departures_of

# The apps above add their own cautions for an open period here.
MORE_CAUTIONS: list[Callable[[Period], Iterable[str]]] = []
# The records from which a valuation's figures follow.
_INPUTS = (
    *("register.Liability", "register.Event", "register.Party", "risk.Rating", "risk.GradeTable"),
    *("reference.ExchangeRate", "reference.DiscountCurve", "reference.IndexCurve", "reference.Policy"),
    *("risk.AdoptedCurve", "risk.Assessment", "reference.MacroScenario"),
)


def _owing_outside_default(period: Period) -> list[str]:
    """An old receivable does not prolong a default, but the approver should know of it."""
    months = AssumptionsSchema.load(period.run.assumptions)["cure_months"]
    calls, since = receivables_on(period.end_date), add_months(period.end_date, -months)
    recent = {debtor_of(one.call).pk for one in calls if one.call.date > since}
    owing = {debtor_of(one.call).pk for one in calls if one.owed} - recent
    kinds = codes_of(lambda kind: kind.gives_recourse)
    rows = period.run.rows.filter(kind__in=kinds, in_default=False, liability__beneficiary__in=owing)
    return (
        sorted(set(rows.values_list("beneficiary", flat=True))) if period.run.engine_version == engine.VERSION else []
    )


def _of_the_accounts(period: Period, previous: Period | None) -> Iterator[str]:
    unmeasured = period.lines.filter(standard="ipsas_41", estimate=None).exclude(stage=None).count()
    if unmeasured:
        yield _("Under IPSAS 41 with no expected credit loss that can be measured: %(count)d.") % {"count": unmeasured}
    if impaired := period.lines.filter(stage=3, probability__lte=0.5).count():
        yield _(
            "In stage 3, although the probability of a loss is 50%% or less: %(count)d. A stage does not raise the "
            "probabilities, so review their grades."
        ) % {"count": impaired}
    if owing := _owing_outside_default(period):
        message = _(
            "Not in default, but still owing what the government paid for them over %(months)d months ago: %(names)s."
        )
        months = AssumptionsSchema.load(period.run.assumptions)["cure_months"]
        yield message % {"months": months, "names": ", ".join(owing)}
    if previous is None and not period.opening and period.accounted and not period.closed:
        yield _(
            "This is the first period, so all that it recognises is charged to it as an expense. If it is a first "
            "adoption, book it again as the opening balance sheet."
        )
    if period.holds_assets and (older := sorted({debtor_of(one.call).name for one in unconfirmed(period)})):
        yield _(
            "Owing for calls from before the first period, or that name no liability: %s. These stay off the books "
            "until an approver confirms them under Older receivables."
        ) % ", ".join(older)
    for ending in endings_in(previous, period):
        yield from (f"{ending.reference}: {doubt.message}" for doubt in unchecked(doubts_of_ending(ending)))
    if previous and previous.accounting_basis != period.accounting_basis:
        yield _(
            "%(name)s was on another basis of accounting, so the whole amount recognised is shown as a movement."
        ) % vars(previous)
    if period.restates_id and (following := period.following) and following.run_id < period.run_id:
        yield _(
            "%(name)s was valued before this correction. Its opening figures follow it; restate it too if its "
            "closing figures were wrong."
        ) % vars(following)
    if previous:
        withheld = list(previous.lines.exclude(withheld_reason="").values_list("liability", flat=True))
        if shown := period.lines.filter(liability__in=withheld, withheld_reason=""):
            facts = {"name": previous.name, "references": ", ".join(line.reference for line in shown)}
            yield _("Withheld in %(name)s, and no longer: %(references)s.") % facts


def cautions(period: Period) -> Iterator[str]:
    run, previous = period.run, period_before(period)
    assert run.totals
    totals = run.totals
    if previous and (previous.framework, previous.include_implicit) != (
        period.framework,
        period.include_implicit,
    ):
        yield _(
            "%(name)s used another method or scope for the prudential provision, so part of the movement is a change "
            "of method."
        ) % vars(previous)
    if previous and previous.run.engine_version != run.engine_version:
        message = _(
            "%(name)s was valued under other rules of calculation. Their effect is shown as a change of method."
        )
        yield message % vars(previous)
    if run.departures:
        yield _("The valuation departs from the policy in: %(names)s.") % {"names": "; ".join(departures_of(run))}
    if totals["fallback_count"]:
        figures = {
            "count": totals["fallback_count"],
            "amount": f"{run.currency} {brief(totals['fallback_amount'])}",
        }
        yield (
            _("Provided in full, because a probability or a schedule is missing: %(count)d, for %(amount)s.") % figures
        )
    if totals["unquantified_count"]:
        yield _("Not quantified, and not included in any figure: %(unquantified_count)d.") % totals
    yield from _of_the_accounts(period, previous)
    yield from map(str, doubts_of_movement(period, previous))
    if period.closed:
        return
    yield from (caution for more in MORE_CAUTIONS for caution in more(period))
    if run.engine_version != engine.VERSION:
        yield _("The valuation was made before an upgrade that corrected its rules. Value this date again.")
    rebuttals = Override.objects.filter(not_in_default=True).values("liability")
    overridden = AuditEntry.objects.filter(table=Override._meta.db_table, at__gt=run.sealed_at)
    if overridden.filter(Q(liability_id__in=rebuttals) | Q(before__not_in_default=True)).exists():
        yield _("An override that rebuts a default has changed since the valuation. Value again to include it.")
    if missing := unrated(previous, period):
        yield _(
            "Payments with no exchange rate for their date are converted at the period's closing rate: %(days)s. Add "
            "the rates and book the valuation again."
        ) % {"days": ", ".join(_("%(currency)s on %(day)s") % {"currency": c, "day": day} for c, day in missing)}
    if period.framework != (chosen := policy_on(period.end_date).framework):
        yield _("The policy sets the prudential provision by method %(number)d.") % {"number": chosen}
    # The endings of this period have been told of already.
    yield from (str(doubt) for doubt in doubts_of_close(period) if doubt.code != "ending")
    if AuditEntry.objects.filter(table=Override._meta.db_table, at__gt=period.prepared_at).exists():
        yield _("An override has changed since this was booked. Book the valuation again to include it.")
    if AuditEntry.objects.filter(table=Confirmation._meta.db_table, at__gt=period.prepared_at).exists():
        yield _("A receivable has been confirmed or changed since this was booked. Book the valuation again.")
    tables = [apps.get_model(label)._meta.db_table for label in _INPUTS]
    if AuditEntry.objects.filter(table__in=tables, at__gt=run.sealed_at).exists():
        yield _(
            "The register, rates or policy have changed since the valuation. Value again if that affects this date."
        )
    skipped = Period.objects.filter(status=Period.State.OPEN, restates=None, end_date__lt=period.end_date)
    if earlier := skipped.filter(**{"end_date__gt": previous.end_date} if previous else {}).first():
        yield _("%(name)s is still open, and cannot be closed after this one.") % vars(earlier)
