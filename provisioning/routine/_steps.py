"""The steps of a quarter, each with its status as the records stand now. Nothing is ticked by hand, or stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from django.db.models import Exists, OuterRef, Q, QuerySet, TextChoices
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.models import AuditEntry, Change, Installation
from clregister.common.models import Status
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day, whole
from clregister.reference.market import Market, MissingData
from clregister.reference.models import IndexCurve
from clregister.register.gaps import GAPS
from clregister.register.kinds import LOAN_KINDS
from clregister.register.models import Event, EventType, Liability, Note
from provisioning.desk.models import Demand
from provisioning.ledger.calendar import QuarterEnd, quarter_ends
from provisioning.ledger.models import Period
from simulations.runs.models import Run
from simulations.runs.sealer import STALE_RATE_DAYS

_GAPS = ("no_probability", "no_schedule", "no_amount", "no_model", "old_grade")
# A valuation may draw on any table of these apps, apart from the notes.
_INPUTS = r"^(register|reference|risk|credit|economy)_"


class Progress(TextChoices):
    DONE = "done", gettext_lazy("Done")
    # The quarter can be closed as it is, but someone should look first.
    REVIEW = "review", gettext_lazy("To review")
    TO_DO = "to_do", gettext_lazy("To do")
    WAITING = "waiting", gettext_lazy("Waiting")


@dataclass(frozen=True)
class Step:
    """`url` is the page where it is done, which every reader may open. `action` goes straight to the next task."""

    code: str
    title: str
    status: Progress
    detail: str
    url: str
    action: Button | None = None


def _named(names: Iterable[str]) -> str:
    return ", ".join(sorted(names))


class Quarter:
    """The fiscal quarter in which a day falls, or else the last one that has ended."""

    def __init__(self, within: date | None = None) -> None:
        self._installation, today = Installation.current(), timezone.localdate()
        ends = quarter_ends(self._installation.fiscal_year_end, within or today)
        place = next(place for place, end in enumerate(ends) if end.date >= (within or today)) - (within is None)
        self._end: QuarterEnd = ends[place]
        self.start_date, self.end_date = ends[place - 1].date + timedelta(days=1), self._end.date
        self._market = Market(self.end_date)

    @property
    def name(self) -> str:
        return f"{self._end.year_name} Q{self._end.quarter}"

    @cached_property
    def steps(self) -> list[Step]:
        inputs = [self._balances(), self._demands(), self._rates(), self._curves(), self._gaps(), self._approvals()]
        return [*inputs, self._valuation(), self._booking(), self._closing(), self._statements()]

    @cached_property
    def closed(self) -> Period | None:
        return Period.objects.closed().filter(end_date=self.end_date).first()

    @cached_property
    def overtaken_by(self) -> Period | None:
        """A later closed period, after which this quarter can no longer be booked."""
        return None if self.closed else Period.objects.closed().filter(end_date__gt=self.end_date).last()

    @cached_property
    def _period(self) -> Period | None:
        return self.closed or Period.objects.filter(end_date=self.end_date, status=Period.State.OPEN).first()

    @cached_property
    def _run(self) -> Run | None:
        """The one that is booked, or else the latest of the whole register."""
        if self._period:
            return self._period.run
        return Run.objects.filter(as_of=self.end_date, scope={}).exclude(status=Status.CANCELLED).first()

    @cached_property
    def _in_force(self) -> QuerySet[Liability]:
        started = Liability.objects.filter(draft=False).exclude(start_date__gt=self.end_date)
        return started.exclude(ends_on__lte=self.end_date).order_by()

    @cached_property
    def _currencies(self) -> set[str]:
        return set(self._in_force.values_list("currency", flat=True).distinct())

    def _input(self, code: str, title: str, status: Progress, detail: str, url: str, action: Button | None) -> Step:
        """A step that has nothing to check while the register is empty."""
        if not self._currencies:
            return Step(code, title, Progress.WAITING, _("This waits for the liabilities."), url)
        return Step(code, title, status, detail, url, None if status == Progress.DONE else action)

    def _balances(self) -> Step:
        title, url = _("Bring the balances up to date"), reverse("imports")
        action = Button(_("Import a file"), reverse("import-new"), Permission.RECORD)
        if not self._currencies:
            detail = _("No liability is in force on %(date)s.") % {"date": day(self.end_date)}
            return Step("balances", title, Progress.TO_DO, detail, url, action)
        span = self.start_date, self.end_date
        first, last = (one.isoformat() for one in span)
        # A balance that a later one has replaced is kept in the amendment.
        replaced = Q(**{"replaced__terms.balance_date__gte": first, "replaced__terms.balance_date__lte": last})
        restated = Event.objects.in_force().filter(
            Q(type=EventType.BALANCE, date__range=span) | replaced, liability=OuterRef("pk")
        )
        stated = Q(terms__has_key="balance_date", terms__balance_date__gte=first, terms__balance_date__lte=last)
        loans = self._in_force.filter(kind__in=LOAN_KINDS)
        if not (behind := loans.exclude(stated | Q(start_date__range=span)).exclude(Exists(restated)).count()):
            return Step("balances", title, Progress.DONE, _("Every loan has a balance for this quarter."), url)
        detail = _(
            "Loans with no balance for this quarter: %(count)s of %(all)s. Their scheduled balances are used instead."
        )
        detail %= {"count": whole(behind), "all": whole(loans.count())}
        return Step("balances", title, Progress.REVIEW, detail, url, action)

    def _demands(self) -> Step:
        status, detail = Progress.DONE, _("No demand from this quarter or earlier is still open.")
        if count := Demand.objects.open().filter(received_on__lte=self.end_date).count():
            status, detail = Progress.REVIEW, _("Demands from this quarter or earlier that are still open: %d.") % count
        return self._input("demands", _("Settle creditors' demands"), status, detail, reverse("demands"), None)

    def _rates(self) -> Step:
        missing, old = [], []
        for currency in self._currencies:
            try:
                quoted_on = self._market.quote(currency, self._installation.reporting_currency).date
            except MissingData:
                missing.append(currency)
            else:
                old += [currency] if (self.end_date - quoted_on).days > STALE_RATE_DAYS else []
        status, details = Progress.DONE, []
        if old:
            facts = {"names": _named(old), "days": STALE_RATE_DAYS}
            status, details = Progress.REVIEW, [_("The latest rate is over %(days)d days old for %(names)s.") % facts]
        if missing:
            status, details = Progress.TO_DO, [_("There is no rate for %s.") % _named(missing), *details]
        detail = " ".join(details) or _("Every currency has a recent rate.")
        first = min(missing or old, default="")
        address = f"{reverse('rate-new')}?date={self.end_date}&currency={first}"
        action = Button(_("Add the rate for %s") % first, address, Permission.RECORD)
        return self._input("rates", _("Add the exchange rates"), status, detail, reverse("rates"), action)

    def _curves(self) -> Step:
        floating = self._in_force.filter(terms__has_key="rate_index").values_list("terms__rate_index", flat=True)
        recorded = IndexCurve.objects.filter(date__lte=self.end_date).values_list("index", flat=True)
        status, detail, page = Progress.DONE, _("Every currency and floating index has a curve."), "curves"
        if indexes := set(floating.distinct()) - set(recorded):
            status, detail, page = Progress.TO_DO, _("There is no curve for %s.") % _named(indexes), "indexes"
        elif currencies := self._currencies - self._market.curves.keys():
            status = Progress.REVIEW
            detail = _("There is no discount curve for %s, so the policy's rate is used.") % _named(currencies)
        return self._input("curves", _("Add the interest rate curves"), status, detail, reverse(page), None)

    def _gaps(self) -> Step:
        counts = [(GAPS[code].label, self._in_force.filter(GAPS[code].condition()).count()) for code in _GAPS]
        found = " ".join(f"{label}: {whole(count)}." for label, count in counts if count)
        status = Progress.REVIEW if found else Progress.DONE
        detail = found or _("Every liability has what a valuation needs.")
        return self._input("gaps", _("Review the grades and fill the gaps"), status, detail, reverse("quality"), None)

    def _approvals(self) -> Step:
        title, url = _("Decide the proposed changes"), f"{reverse('changes')}?status=pending"
        if count := Change.objects.filter(status=Change.State.PENDING).count():
            detail = _("Changes that wait for an approver, and that a valuation leaves out: %d.") % count
            return Step("approvals", title, Progress.REVIEW, detail, url)
        return self._input("approvals", title, Progress.DONE, _("No change waits for an approver."), url, None)

    def _valuation(self) -> Step:
        title, run = _("Value the register"), self._run
        action = Button(_("Start a valuation"), f"{reverse('run-new')}?as_of={self.end_date}", Permission.RUN)
        if run is None:
            detail = _("The whole register has not been valued at %(date)s.") % {"date": day(self.end_date)}
            return self._input("valuation", title, Progress.TO_DO, detail, reverse("runs"), action)
        url = run.get_absolute_url()
        if run.pending:
            return Step("valuation", title, Progress.WAITING, _("The valuation is running."), url)
        if run.status == Status.FAILED:
            return Step("valuation", title, Progress.TO_DO, _("The valuation failed. Its page says why."), url, action)
        detail = _("It was valued on %(date)s.") % {"date": day(run.sealed_at)}
        later = AuditEntry.objects.filter(at__gt=run.sealed_at, action__in=("insert", "update", "delete"))
        if not self.closed and later.filter(table__regex=_INPUTS).exclude(table=Note._meta.db_table).exists():
            since = _("Records have changed since then. Value it again if they affect this quarter.")
            return Step("valuation", title, Progress.REVIEW, f"{detail} {since}", url, action)
        return Step("valuation", title, Progress.DONE, detail, url)

    def _booking(self) -> Step:
        title, run = _("Book the valuation"), self._run
        if period := self._period:
            detail = _("It was booked by %(prepared_by)s.") % vars(period)
            return Step("booking", title, Progress.DONE, detail, period.get_absolute_url())
        if run is None or run.status != Status.SUCCEEDED:
            return Step("booking", title, Progress.WAITING, _("This waits for the valuation."), reverse("periods"))
        action = Button(_("Book it"), reverse("period-new", args=[run.pk]), Permission.PREPARE)
        detail = _("An analyst reviews the overrides, and books the valuation as a period.")
        return Step("booking", title, Progress.TO_DO, detail, run.get_absolute_url(), action)

    def _closing(self) -> Step:
        title, period = _("Close the period"), self._period
        if period is None:
            return Step("closing", title, Progress.WAITING, _("This waits for the booking."), reverse("periods"))
        if period.closed:
            detail = _("It was closed by %(closed_by)s, and its journal is posted.") % vars(period)
            return Step("closing", title, Progress.DONE, detail, period.get_absolute_url())
        detail = _("An approver reads the warnings, the movement and the journal, and closes the period.")
        action = Button(_("Review and close"), period.get_absolute_url(), Permission.APPROVE)
        return Step("closing", title, Progress.TO_DO, detail, period.get_absolute_url(), action)

    def _statements(self) -> Step:
        title, period = _("Issue the statements"), self.closed
        url = reverse("statements") + (f"?period={self._period.pk}" if self._period else "")
        if period is None:
            return Step("statements", title, Progress.WAITING, _("They are issued when the period closes."), url)
        if issue := period.issues.first():
            return Step("statements", title, Progress.DONE, _("They were issued on %s.") % day(issue.issued_at), url)
        if period.statement_orders.filter(pending=True).exists():
            return Step("statements", title, Progress.WAITING, _("They are being prepared."), url)
        return Step("statements", title, Progress.TO_DO, _("They have not been issued. An approver does that."), url)
