"""The room that is left under each limit, in the reporting currency."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Self

from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO, to_money
from clregister.common.templatetags.figures import brief, number
from clregister.common.types import Label
from clregister.reference.market import Market, MissingData
from clregister.register.kinds import KINDS
from clregister.register.models import fold
from provisioning.committee.limits.exposure import Book, Exposure
from provisioning.committee.limits.schemas import BY_SUBJECT
from provisioning.committee.models import Limit, Measure
from provisioning.committee.values import HeadroomValues


def as_text(amount: Decimal | None) -> str | None:
    """An amount as an appraisal stores it."""
    return None if amount is None else f"{amount:f}"


def _in_cents(amount: Decimal | None) -> str | None:
    return None if amount is None else f"{amount:.2f}"


@dataclass(frozen=True)
class Headroom:
    """One limit for one subject. Where it cannot be measured, `problem` says why and the amounts are None."""

    limit: int
    measure: str
    subject: str
    label: str
    rule: str
    currency: str
    ceiling: Decimal | None = None
    used: Decimal | None = None
    # Approved and not yet issued.
    reserved: Decimal | None = None
    # What a proposal would add.
    asked: Decimal | None = None
    problem: str = ""

    @property
    def left(self) -> Decimal | None:
        if self.ceiling is None or self.used is None or self.reserved is None or self.asked is None:
            return None
        return self.ceiling - self.used - self.reserved - self.asked

    @property
    def share(self) -> Decimal | None:
        """The limit's utilisation, as a fraction of its ceiling."""
        return None if self.left is None or not self.ceiling else 1 - self.left / self.ceiling

    @property
    def over(self) -> bool:
        return self.left is not None and self.left < 0

    @property
    def needs_waiver(self) -> bool:
        """Whether the proposal would or might exceed the limit. A proposal that adds nothing never does."""
        return (self.asked is None or self.asked > 0) and (self.left is None or self.over)

    def as_json(self) -> HeadroomValues:
        return {
            "limit": self.limit,
            "measure": self.measure,
            "subject": self.subject,
            "label": self.label,
            "rule": self.rule,
            "currency": self.currency,
            "ceiling": _in_cents(self.ceiling),
            "used": _in_cents(self.used),
            "reserved": _in_cents(self.reserved),
            "asked": _in_cents(self.asked),
            "problem": self.problem,
        }

    @classmethod
    def from_json(cls, stored: HeadroomValues) -> Self:
        texts = stored["ceiling"], stored["used"], stored["reserved"], stored["asked"]
        ceiling, used, reserved, asked = (None if text is None else Decimal(text) for text in texts)
        names = stored["measure"], stored["subject"], stored["label"], stored["rule"], stored["currency"]
        return cls(stored["limit"], *names, ceiling, used, reserved, asked, stored["problem"])


def rule_of(limit: Limit) -> str:
    if limit.share_percent is None:
        return f"{limit.currency} {brief(limit.amount)}"
    return _("%(share)s%% of %(base)s") % {"share": number(limit.share_percent), "base": limit.get_share_of_display()}


def _key(limit: Limit) -> str:
    return limit.party.folded if limit.party else limit.folded


def in_force(day: date) -> list[Limit]:
    """The latest limit for each measure and subject, unless it has ended."""
    rows = Limit.objects.filter(effective_date__lte=day).select_related("party").order_by("effective_date")
    latest = {(limit.measure, _key(limit)): limit for limit in rows}
    living = [limit for limit in latest.values() if (limit.end_date or day) >= day]
    return sorted(living, key=lambda limit: (Measure.values.index(limit.measure), not limit.subject, _key(limit)))


def _counts(measure: str, subject: str, exposure: Exposure) -> bool:
    if measure in BY_SUBJECT:
        return fold(getattr(exposure, measure)) == fold(subject)
    if measure == Measure.VAR:
        return True
    kind = KINDS[exposure.kind]
    return not kind.is_asset and (kind.is_issued or measure != Measure.ISSUANCE)


class Limits:
    """The limits in force on a day. The register is read once, and only if a limit needs it."""

    def __init__(self, day: date) -> None:
        self.day, self.book, self.market = day, Book(day), Market(day)
        self.limits, self.currency = in_force(day), Installation.current().reporting_currency
        self._own = {(limit.measure, _key(limit)) for limit in self.limits}
        self._groups: dict[str, dict[str, list[Exposure]]] = {}

    def headroom(self) -> list[Headroom]:
        """A row for each limit and subject. Under a limit on each name, those with the least headroom come first."""
        groups = ([self._row(limit, subject, None) for subject in self._subjects(limit)] for limit in self.limits)
        return [row for rows in groups for row in sorted(rows, key=lambda row: row.left or 0)]

    def after(self, proposal: Exposure) -> list[Headroom]:
        """The limits that bear on a proposal, with it counted."""
        rows = []
        for limit in self.limits:
            subject = getattr(proposal, limit.measure) if limit.measure in BY_SUBJECT else ""
            if self._covers(limit, subject) and _counts(limit.measure, subject, proposal):
                rows.append(self._row(limit, subject, proposal))
        return rows

    def convert(self, amount: Decimal, currency: str) -> Decimal:
        return to_money(amount * self.market.quote(currency, self.currency).rate) if amount else ZERO

    def total(self, exposures: Iterable[Exposure]) -> Decimal:
        """The sum in the reporting currency. An exposure that is not quantified adds nothing."""
        return sum((self.convert(item.amount or ZERO, item.currency) for item in exposures), ZERO)

    def stock_by(self, measure: str) -> dict[str, list[Exposure]]:
        """The register's exposures, grouped by the folded name of their beneficiary, sector or currency."""
        if measure not in self._groups:
            groups: dict[str, list[Exposure]] = {}
            for exposure in self.book.stock:
                groups.setdefault(fold(getattr(exposure, measure)), []).append(exposure)
            self._groups[measure] = groups
        return self._groups[measure]

    def _covers(self, limit: Limit, subject: str) -> bool:
        if limit.measure not in BY_SUBJECT or limit.subject:
            return fold(subject) == _key(limit)
        at_home = limit.measure == Measure.CURRENCY and subject == self.currency
        return bool(subject) and not at_home and (limit.measure, fold(subject)) not in self._own

    def _subjects(self, limit: Limit) -> Iterator[str]:
        if limit.measure not in BY_SUBJECT or limit.subject:
            yield limit.party.name if limit.party else limit.subject
            return
        try:
            exposures = [item for item in (*self.book.stock, *self.book.reserved) if item.amount]
        except MissingData:
            yield ""
            return
        names = {fold(getattr(item, limit.measure)): getattr(item, limit.measure) for item in exposures}
        yield from (name for _folded, name in sorted(names.items()) if self._covers(limit, name))

    @cached_property
    def national(self) -> dict[str, Decimal]:
        return {series: figure.amount for series, figure in self.market.national(self.currency).items()}

    def _figure(self, series: str, name: Label) -> Decimal:
        if series not in self.national:
            message = _("No figure for %(name)s is recorded in %(currency)s on or before %(date)s.")
            raise MissingData(message % {"name": name, "currency": self.currency, "date": self.day})
        return self.national[series]

    def _ceiling(self, limit: Limit) -> Decimal:
        if limit.share_percent is None:
            return self.convert(limit.amount, limit.currency)
        return to_money(self._figure(limit.share_of, limit.get_share_of_display()) * limit.share_percent / 100)

    def _sum(self, measure: str, subject: str, exposures: Iterable[Exposure]) -> Decimal:
        if measure == Measure.VAR:
            return sum((max(item.var or ZERO, ZERO) for item in exposures), ZERO)
        return self.total(item for item in exposures if _counts(measure, subject, item))

    def _used(self, measure: str, subject: str) -> Decimal:
        book = self.book
        if measure == Measure.VAR:
            if book.run is None or book.run.totals is None:
                raise MissingData(_("The whole register has not been valued by %(date)s.") % {"date": self.day})
            return Decimal(book.run.totals["framework_4_explicit"]) + self._sum(measure, "", book.issued_since_run)
        if measure in BY_SUBJECT:
            return self.total(self.stock_by(measure).get(fold(subject), ()))
        used = self._sum(measure, subject, book.issued_this_year if measure == Measure.ISSUANCE else book.stock)
        is_with_debt = measure == Measure.DEBT_AND_GUARANTEES
        return used + self._figure("direct_debt", _("government debt")) if is_with_debt else used

    def _asked(self, measure: str, proposal: Exposure | None) -> Decimal:
        if proposal is None:
            return ZERO
        amount = proposal.var if measure == Measure.VAR else proposal.amount
        if amount is None:
            raise MissingData(_("What the proposal would add is not quantified."))
        return amount if measure == Measure.VAR else self.convert(amount, proposal.currency)

    def _row(self, limit: Limit, subject: str, proposal: Exposure | None) -> Headroom:
        label = ": ".join(filter(None, (limit.get_measure_display(), subject)))
        row = Headroom(limit.pk, limit.measure, subject, label, rule_of(limit), self.currency)
        try:
            # Whatever is measured before a figure turns out to be missing is kept.
            row = replace(row, asked=self._asked(limit.measure, proposal))
            row = replace(row, ceiling=self._ceiling(limit))
            row = replace(row, used=self._used(limit.measure, subject))
            return replace(row, reserved=self._sum(limit.measure, subject, self.book.reserved))
        except MissingData as missing:
            return replace(row, problem=str(missing))


def compute_headroom(day: date) -> list[Headroom]:
    """Each limit in force on a day. One that holds for each beneficiary, sector or currency gives a row for each."""
    return Limits(day).headroom()
