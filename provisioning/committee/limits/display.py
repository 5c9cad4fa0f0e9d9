"""Headroom as a table, on a page and in a paper."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import groupby

from django.utils.html import format_html
from django.utils.translation import gettext as _

from clregister.common import tables
from clregister.common.templatetags.figures import money, percent
from provisioning.committee.appraisal.blocks import amounts, scale_for
from provisioning.committee.clock import today
from provisioning.committee.limits.headroom import Headroom
from provisioning.committee.rules import charter_on
from provisioning.documents.model import Column, Table, unit_name

MOST_NAMES = 5


def _scale(rows: Sequence[Headroom]) -> int:
    return scale_for(min((row.ceiling for row in rows if row.ceiling), default=0))


def _meter(nearly: Decimal) -> Callable[[Decimal], str]:
    def show(share: Decimal) -> str:
        level = "over" if share > 1 else "near" if share >= nearly else "clear"
        bar = '<span class="gauge gauge-{}"><i style="width: {}%"></i></span><span class="taken">{}</span>'
        return format_html(bar, level, f"{max(min(float(share), 1.0), 0.0) * 100:.0f}", percent(share, 0))

    return show


def unit_of(rows: Sequence[Headroom]) -> str:
    """Such as "USD million". An export has whole amounts."""
    return unit_name(rows[0].currency, _scale(rows)) if rows else ""


def headroom_table(rows: Sequence[Headroom], *, asked: bool = False) -> tables.Table:
    def amount(label: str) -> tables.Figure:
        return tables.Figure(label, lambda value: money(value / scale, 0 if scale == 1 else 1))

    scale, more = _scale(rows), {"asked": amount(_("This adds"))} if asked else {}
    problems = {"problem": tables.Text(_("Why it is not measured"))} if any(row.problem for row in rows) else {}
    return tables.table(
        rows,
        _("No limit applies to this.") if asked else _("No limit is in force. An approver can set one."),
        label=tables.Text(_("Limit")),
        rule=tables.Code(_("Rule")),
        ceiling=amount(_("Ceiling")),
        used=amount(_("In use")),
        reserved=amount(_("Approved, not issued")),
        **more,
        left=amount(_("Headroom")),
        share=tables.Figure(_("Utilisation"), _meter(charter_on(today()).nearly_used_percent / 100)),
        **problems,
    )


def _fullest(rows: Sequence[Headroom]) -> list[Headroom]:
    """Under each limit, the first few names and any other that is over it."""
    groups = (enumerate(group) for _limit, group in groupby(rows, lambda row: row.limit))
    return [row for group in groups for place, row in group if place < MOST_NAMES or row.over]


def headroom_block(rows: Sequence[Headroom]) -> Table:
    scale, shown = _scale(rows), _fullest(rows)
    labels = (_("Ceiling"), _("In use"), _("Approved, not issued"), _("Headroom"))
    cut = (
        [_("Of the limits on each name, only the %d with the highest utilisation are shown.") % MOST_NAMES]
        if len(shown) < len(rows)
        else []
    )
    return Table(
        _("Limits and headroom"),
        [
            Column(_("Limit")),
            Column(_("Rule")),
            *(amounts(label, scale) for label in labels),
            Column(_("Utilisation"), "percent", 0),
        ],
        [[row.label, row.rule, row.ceiling, row.used, row.reserved, row.left, row.share] for row in shown],
        currency=rows[0].currency if rows else "",
        scale=scale,
        note=" ".join([*cut, *sorted({row.problem for row in rows} - {""})]),
        empty=_("No limit is in force."),
    )
