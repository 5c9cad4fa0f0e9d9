"""The figures as the tables of a paper, for the page and the brief alike."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from textwrap import shorten

from django.http import FileResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.roles import Actor
from clregister.common.templatetags.figures import day, level
from clregister.common.types import Cell
from clregister.reference.policy import method_name
from clregister.register.models import Party
from clregister.register.parties import party_named
from provisioning.committee.appraisal.blocks import amounts, scale_for
from provisioning.documents import files
from provisioning.documents.model import Block, Chart, Column, Document, Paragraph, Series, Table
from provisioning.stress._figures import difference
from provisioning.stress._limits import exceeded, utilisation
from provisioning.stress._values import Change, Figures, LimitUse
from provisioning.stress.models import SavedStress
from simulations.runs.models import Run

# What keeps the brief to one page: its rows of limits and of beneficiaries, and the characters of its texts.
_BRIEF_LIMITS, _BRIEF_MOVERS = 5, 5
_TITLE, _NAME, _QUESTION, _NOTES = 60, 34, 300, 500


def _cut(text: str, most: int) -> str:
    short = shorten(text, most, placeholder=" …")
    return short if len(short) > most // 2 or short == text else f"{text[: most - 1]}…"


def _state(use: LimitUse) -> str:
    before, after = exceeded(use)
    if use["problem"]:
        return _("Not measured")
    return (_("Already exceeded") if before else _("Newly exceeded")) if after else _("Within the limit")


class Display:
    def __init__(self, figures: Figures, run: Run) -> None:
        self.figures, self.run = figures, run
        self._currency, self._scale = figures["currency"], scale_for(figures["after"]["maximum_exposure"])

    def _amounts(self, *labels: str) -> list[Column]:
        return [amounts(label, self._scale) for label in labels]

    def _table(
        self, title: str, columns: list[Column], rows: Sequence[Sequence[Cell]], note: str = "", empty: str = ""
    ) -> Table:
        return Table(title, columns, rows, currency=self._currency, scale=self._scale, note=note, empty=empty)

    def headline(self) -> list[tuple[str, Change]]:
        explicit = self.figures["explicit"]
        return [
            (_("Maximum exposure"), explicit["maximum_exposure"]),
            (_("Expected loss"), explicit["expected_loss"]),
            (_("Prudential provision"), self.figures["provision"]),
            (_("Value at risk at %s") % level(self.run.assumptions["confidence"]), explicit["var"]),
        ]

    def method(self) -> str:
        provision = self.figures["provision"]
        facts = {"name": method_name(provision["framework"]), "number": provision["framework"]}
        words = _("The provision follows the valuation's method: %(name)s (%(number)d).") % facts
        return f"{words} {_('Some liabilities use another method.')}" if provision["mixed"] else words

    def summary(self, *, memoranda: bool = True) -> Table:
        before, after, changes = self.figures["before"], self.figures["after"], self.headline()
        if memoranda and Decimal(after["maximum_exposure"]) != Decimal(changes[0][1]["after"]):
            changes += [
                (_("%s, with implicit liabilities") % label, {"before": old, "after": new})
                for label, old, new in (
                    (changes[0][0], before["maximum_exposure"], after["maximum_exposure"]),
                    (changes[1][0], before["expected_loss"], after["expected_loss"]),
                    (changes[3][0], before["framework_4"], after["framework_4"]),
                )
            ]
        rows = [
            [label, one["before"], one["after"], difference(one), difference(one) / old if old else None]
            for label, one in changes
            for old in [Decimal(one["before"])]
        ]
        columns = self._amounts(_("Before"), _("After"), _("Change"))
        return self._table(
            _("Explicit liabilities before and after"),
            [Column(_("Figure")), *columns, Column(_("Change, %"), "percent", 0)],
            rows,
            note=self.method(),
        )

    def _years(self) -> list[str]:
        return [year["name"] or _("Later") for year in self.figures["cash"]]

    def cash(self) -> Table:
        years = self.figures["cash"]
        rows: list[list[Cell]] = [
            [_("Before"), *(year["before"] for year in years)],
            [_("After"), *(year["after"] for year in years)],
        ]
        title = _("Expected calls by budget year, before any recovery")
        return self._table(title, [Column(_("Calls")), *self._amounts(*self._years())], rows)

    def cash_chart(self) -> Chart:
        """Without the later years, whose sum would dwarf the others."""
        years = self.figures["cash"][:-1]
        series = [Series(_("Before"), [y["before"] for y in years]), Series(_("After"), [y["after"] for y in years])]
        most = max(years, key=lambda year: abs(difference(year)))
        title = _("The shocks move expected calls most in %s") % most["name"]
        note = _(
            "Cash paid to creditors, before any recovery. What a default makes due at once falls in the first budget "
            "year, which runs only from the valuation's date. On-lending is not called, and is left out."
        )
        title = title if difference(most) else _("The shocks do not move the expected calls of these years")
        return Chart(title, "bars", self._years()[:-1], series, self._currency, note=note)

    def limits_title(self) -> str:
        states = [exceeded(use) for use in self.figures["limits"]]
        counts = {"before": sum(before for before, _after in states), "after": sum(after for _before, after in states)}
        return _("Limits exceeded: %(before)d before, %(after)d after") % counts if states else _("Limits")

    def limits(self, most: int | None = None) -> Table:
        uses, rows = self.figures["limits"], []
        for use in uses[:most]:
            ceiling, used = (one and one["after"] for one in (use["ceiling"], use["used"]))
            label = _cut(use["label"], _NAME) if most else use["label"]
            rows.append([label, ceiling, used, *utilisation(use).values(), _state(use)])
        shares = (Column(label, "percent", 0) for label in (_("Utilisation before"), _("Utilisation after")))
        note = _("GDP, revenue and government debt are held as recorded. Approvals that are not yet issued count.")
        if most is None:
            note = " ".join([note, *sorted({use["problem"] for use in uses} - {""})])
        elif len(uses) > most:
            note = _("Of %(all)d limits, these %(shown)d are the closest to being exceeded, or are exceeded.") % {
                "all": len(uses),
                "shown": most,
            }
        return self._table(
            self.limits_title(),
            [Column(_("Limit")), *self._amounts(_("Ceiling"), _("In use after")), *shares, Column(_("State"), "code")],
            rows,
            note=note if uses else "",
            empty=_("No limit is measured on %s.") % day(self.figures["as_of"]),
        )

    def movers(self, most: int | None = None) -> Table:
        rows: list[list[Cell]] = [
            [
                _cut(mover["beneficiary"], _NAME) if most else mover["beneficiary"],
                *(mover["expected_loss"]["before"], mover["expected_loss"]["after"]),
                difference(mover["maximum_exposure"]),
                None if mover["provision"] is None else difference(mover["provision"]),
            ]
            for mover in self.figures["movers"][:most]
        ]
        labels = _("Expected loss before"), _("Expected loss after"), _("Change in exposure"), _("Change in provision")
        title, empty = _("The beneficiaries that move most"), _("No explicit liability moves.")
        return self._table(title, [Column(_("Beneficiary")), *self._amounts(*labels)], rows, empty=empty)

    def links(self) -> dict[str, dict[str, str]]:
        """The pages of the beneficiaries that move most. One may since have been renamed, merged or taken away."""
        names = [mover["beneficiary"] for mover in self.figures["movers"]]
        rows = self.run.rows.filter(beneficiary__in=names).order_by()
        ids = dict(rows.values_list("beneficiary", "liability__beneficiary").distinct())
        parties = Party.objects.in_bulk(ids.values())
        found = {name: party_named(name) or parties.get(ids[name]) for name in ids}
        return {_("Beneficiary"): {name: party.get_absolute_url() for name, party in found.items() if party}}

    def on_page(self) -> Document:
        return Document("", [self.summary(), self.cash_chart(), self.cash(), self.limits(), self.movers()])

    def brief(self, name: str, dated: date) -> Document:
        """One page. What does not fit is on the stress test's own page."""
        tables = self.summary(memoranda=False), self.cash(), self.limits(_BRIEF_LIMITS), self.movers(_BRIEF_MOVERS)
        blocks: list[Block] = [Paragraph(_cut(self.figures["description"], _QUESTION)), *tables]
        if self.figures["notes"]:
            blocks.append(Paragraph(_cut(" ".join(self.figures["notes"]), _NOTES), "note"))
        source = _("Valuation %(run)d, as of %(date)s") % {"run": self.run.pk, "date": day(self.run.as_of)}
        return Document(
            _("Stress test at %s") % day(self.run.as_of),
            blocks,
            subtitle=_cut(name, _TITLE),
            issuer=Installation.current().country,
            marking=_("Internal"),
            source=source,
            dated=dated,
        )


def download_brief(actor: Actor, saved: SavedStress) -> FileResponse:
    brief = Display(saved.figures, saved.run).brief(saved.name, timezone.localdate(saved.saved_at))
    return files.download(actor, brief, f"stress-test-{saved.pk}", "pdf")
