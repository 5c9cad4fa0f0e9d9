"""What an approver should know before closing a period."""

from collections.abc import Iterator

from django.apps import apps
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import AuditEntry
from clregister.common.templatetags.figures import brief
from clregister.reference.policy import policy_on
from provisioning.ledger.models import Override, Period
from provisioning.ledger.movements import period_before
from provisioning.ledger.payments import unrated
from simulations.runs.pages import departures_of

# The records from which a valuation's figures follow.
_INPUTS = (
    *("register.Liability", "register.Event", "register.Party", "risk.Rating", "risk.GradeTable"),
    *("reference.ExchangeRate", "reference.DiscountCurve", "reference.IndexCurve", "reference.Policy"),
    *("risk.AdoptedCurve", "risk.Assessment", "reference.MacroScenario"),
)


def _of_the_accounts(period: Period, previous: Period | None) -> Iterator[str]:
    unmeasured = period.lines.filter(standard="ipsas_41", estimate=None).exclude(stage=None).count()
    if unmeasured:
        yield _("Under IPSAS 41 with no expected credit loss that can be measured: %(count)d.") % {"count": unmeasured}
    if impaired := period.lines.filter(stage=3, probability__lte=0.5).count():
        yield _(
            "In stage 3, yet with a loss no more likely than not: %(count)d. A stage does not raise the probabilities, "
            "so review their grades."
        ) % {"count": impaired}
    if previous and previous.accounting_basis != period.accounting_basis:
        yield _("%(name)s was on another basis of accounting, so the accounting figure moves in full.") % vars(previous)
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
    totals = run.totals or {}
    if previous and (previous.framework, previous.include_implicit) != (
        period.framework,
        period.include_implicit,
    ):
        yield _(
            "%(name)s was booked under another framework or scope, so part of the movement is a change of method."
        ) % vars(previous)
    if run.departures:
        yield _("The valuation departs from the policy in: %(names)s.") % {"names": "; ".join(departures_of(run))}
    if totals["fallback_count"]:
        figures = {
            "count": totals["fallback_count"],
            "amount": f"{run.currency} {brief(totals['fallback_amount'])}",
        }
        yield (_("Provided in full for want of a probability or a schedule: %(count)d, for %(amount)s.") % figures)
    if totals["unquantified_count"]:
        yield _("Not quantified, and in no figure: %(unquantified_count)d.") % totals
    yield from _of_the_accounts(period, previous)
    if period.closed:
        return
    if missing := unrated(previous, period):
        yield _(
            "Payments with no exchange rate for their date are converted at the period's closing rate: %(days)s. Add "
            "the rates and book the valuation again."
        ) % {"days": ", ".join(_("%(currency)s on %(day)s") % {"currency": c, "day": day} for c, day in missing)}
    if period.framework != (chosen := policy_on(period.end_date).framework):
        yield _("The policy is to book framework %(number)d.") % {"number": chosen}
    if period.end_date > timezone.localdate():
        yield _("The period has not ended yet. Once it is closed, no earlier date can be booked.")
    if AuditEntry.objects.filter(table=Override._meta.db_table, at__gt=period.prepared_at).exists():
        yield _("An override has changed since this was booked. Book the valuation again to take it in.")
    tables = [apps.get_model(label)._meta.db_table for label in _INPUTS]
    if AuditEntry.objects.filter(table__in=tables, at__gt=run.sealed_at).exists():
        yield _(
            "The register, rates or policy have changed since the valuation. Value again if that bears on this date."
        )
    skipped = Period.objects.filter(status=Period.State.OPEN, restates=None, end_date__lt=period.end_date)
    if earlier := skipped.filter(**{"end_date__gt": previous.end_date} if previous else {}).first():
        yield _("%(name)s is still open, and cannot be closed after this one.") % vars(earlier)
