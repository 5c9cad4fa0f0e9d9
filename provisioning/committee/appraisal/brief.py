"""An appraisal in four panels: what is asked, what it could cost, what it does to the portfolio, what is advised."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from django.utils.translation import gettext as _

from clregister.common.templatetags import figures
from clregister.common.types import Label
from clregister.register.grades import GRADES
from clregister.register.kinds import KINDS
from provisioning.committee.limits.headroom import Headroom
from provisioning.committee.models import Application, Appraisal, Decision, Measure, Outcome
from provisioning.committee.values import AppraisalFigures, Costs, GrantedTerms, HeadroomValues, OptionFigures
from provisioning.committee.verdicts import Verdict, options_of, stored_figures


@dataclass(frozen=True)
class Panel:
    """`facts` are pairs of a label and its words. `alarm` is what the reader must not miss."""

    heading: str
    headline: str
    caption: str
    facts: list[tuple[Label, str]]
    alarm: str = ""
    text: str = ""
    # The part of the page that has the detail.
    anchor: str = ""


def signed(amount: Decimal | str | None) -> str:
    return ("+" if amount is not None and Decimal(amount) > 0 else "") + figures.brief(amount)


def _from_to(before: str | None, after: str | None) -> str:
    """Two amounts with their unit once, such as "1.20 → 1.35 billion"."""
    first, second = figures.brief(before), figures.brief(after)
    (number, _space, unit), later_unit = first.partition(" "), second.partition(" ")[2]
    return f"{number if unit == later_unit else first} → {second}"


def fee_in_words(option: GrantedTerms, percent: str = "fee_percent", charge: str = "annual_charge") -> str:
    """`percent` and `charge` name the keys that hold the yearly rate and the yearly amount."""
    rate, amount = (Decimal(str(option.get(name) or 0)) for name in (percent, charge))
    currency, yearly = option["currency"], []
    if rate:
        yearly.append(_("%(rate)s%% a year") % {"rate": figures.number(rate)})
    if amount:
        yearly.append(_("%(amount)s a year") % {"amount": f"{currency} {figures.brief(amount)}"})
    words = " + ".join(yearly)
    if percent == "fee_percent":
        if words and option.get("fee_timing") == "advance":
            words = _("%(fee)s, in advance") % {"fee": words}
        if upfront := Decimal(option.get("upfront_fee") or 0):
            once = _("%(amount)s up front") % {"amount": f"{currency} {figures.brief(upfront)}"}
            words = f"{once} + {words}" if words else once
    return words or _("None")


def risk_based_in_words(option: OptionFigures) -> str:
    if option["risk_based_fee_percent"] or option["risk_based_annual_charge"]:
        return fee_in_words(option, "risk_based_fee_percent", "risk_based_annual_charge")
    return figures.NONE


def terms_in_words(option: GrantedTerms) -> list[tuple[Label, str]]:
    """What an approval of this option grants. It holds nothing that the applicant may not know."""
    facts: list[tuple[Label, str]] = [
        (_("Form"), str(KINDS[option["kind"]].label)),
        (_("Government's share"), f"{figures.number(option['guaranteed_percent'])}%"),
        (_("Fee"), fee_in_words(option)),
    ]
    if option["collateral_value"]:
        facts.append((_("Collateral"), f"{option['currency']} {figures.money(option['collateral_value'])}"))
    if option["insured_percent"]:
        facts.append((_("Insured"), f"{figures.number(option['insured_percent'])}%"))
    return facts


def passed(option: OptionFigures) -> list[Headroom]:
    """The limits that the option would or might exceed."""
    return [row for row in map(Headroom.from_json, option["headroom"]) if row.needs_waiver]


def _limits_alarm(headroom: list[HeadroomValues]) -> str:
    rows = [row for row in map(Headroom.from_json, headroom) if row.needs_waiver]
    over, unknown = [row for row in rows if row.over], [row for row in rows if not row.over]
    words = [
        _("A limit is exceeded by %(excess)s (%(label)s).")
        % {"label": row.label, "excess": figures.brief(-(row.left or 0))}
        for row in over
    ]
    return " ".join([*words, *(_("A limit cannot be checked (%(label)s).") % vars(row) for row in unknown)])


def _asked(application: Application, option: OptionFigures, currency: str) -> Panel:
    """It leads with the amount that the list of applications shows. What that could cost follows among the facts."""
    name = _("Nominal amount, with this change") if application.target_id else _("Nominal amount")
    facts = [
        *terms_in_words(option)[1:3],
        (_("Adds to exposure"), f"{currency} {signed(option['exposure_increase'])}"),
        (_("Years"), str(len(option["by_year"]) or figures.NONE)),
    ]
    names = {"amount": name, "kind": KINDS[option["kind"]].label, "name": option["beneficiary"]}
    caption = _("%(amount)s. %(kind)s for %(name)s.")
    is_stated = application.amount is not None
    headline = f"{application.currency} {figures.brief(application.amount)}" if is_stated else _("Not stated")
    return Panel(_("What is asked"), headline, caption % names, facts, text=application.summary, anchor="request")


def _cost(option: OptionFigures, present: Costs | None, currency: str) -> Panel:
    def amount(name: Literal["net_expected_loss", "stressed_cost", "maximum_loss"]) -> str:
        changes = present and present[name] != option[name]
        return _from_to(present[name], option[name]) if present and changes else figures.brief(option[name])

    first = option["by_year"][0] if option["by_year"] else None
    facts: list[tuple[Label, str]] = [
        (_("Net of fees"), amount("net_expected_loss")),
        (_("Under stress"), amount("stressed_cost")),
        (
            _("Maximum loss") if option["currency"] == currency else _("Maximum loss at today's rate"),
            amount("maximum_loss"),
        ),
        (_("Grade"), dict(GRADES).get(option["grade"] or 0, figures.NONE)),
        (
            _("Probability of a call in year 1"),
            figures.percent(first["partial"] + first["complete"] if first else None, 1),
        ),
        (_("Risk-based fee"), risk_based_in_words(option)),
    ]
    heading, caption = _("What it could cost"), _("Expected loss, at present value")
    if option["expected_loss"] is None:
        most = f"{currency} {figures.brief(option['maximum_exposure'])}" if option["maximum_exposure"] else _("Unknown")
        return Panel(heading, most, _("This is the maximum. It has no probabilities, so it has no expected loss."), [])
    if present:
        caption = _("Expected loss, against %(now)s on the present terms") % {
            "now": figures.brief(present["expected_loss"])
        }
    return Panel(heading, f"{currency} {figures.brief(option['expected_loss'])}", caption, facts, anchor="losses")


def _portfolio(option: OptionFigures, found: AppraisalFigures) -> Panel:
    facts: list[tuple[Label, str]] = [
        (
            _("Share of %(name)s") % share,
            f"{figures.percent(share['before'], 0)} → {figures.percent(share['after'], 0)}",
        )
        for share in (option["concentration"].get(measure) for measure in ("beneficiary", "sector", "currency"))
        if share
    ]
    if option["gap_after"] is not None:
        facts.append((_("Stressed liquidity gap"), _from_to(option["gap_before"], option["gap_after"])))
    measured = [row for row in map(Headroom.from_json, option["headroom"]) if row.share is not None]
    if tightest := max(measured, key=lambda row: row.share or 0, default=None):
        label = _("Tightest limit: %(measure)s") % {"measure": Measure(tightest.measure).label.lower()}
        facts.append((label, _("%s used") % figures.percent(tightest.share, 0)))
    headline, caption = _("Not measured"), _("Change in value at risk")
    if option["var_increase"] is not None:
        headline = f"{found['currency']} {signed(option['var_increase'])}"
        known = {"level": figures.level(found["confidence"] or 0), "before": figures.brief(option["var_before"])}
        caption = _("Value at risk at %(level)s, from %(before)s") % known
    return Panel(
        _("Effect on the portfolio"), headline, caption, facts, _limits_alarm(option["headroom"]), anchor="limits"
    )


def verdict_panel(heading: str, by: str, source: Verdict, appraisal: Appraisal) -> Panel:
    """The advice, recommendation or decision in `source`."""
    if not source.outcome:
        return Panel(heading, _("No advice yet"), "", [])
    option, facts, alarm = options_of(appraisal)[source.option], list[tuple[Label, str]](), ""
    if source.outcome not in (Outcome.DEFER, Outcome.REJECT):
        share, fee = terms_in_words(option)[1][1], fee_in_words(option)
        facts = [
            (_("Terms"), option["name"]),
            (_("Share and fee"), f"{share}; {fee}"),
            (_("Expected loss"), figures.brief(option["expected_loss"])),
            (_("Net of fees"), figures.brief(option["net_expected_loss"])),
            (_("Value at risk"), signed(option["var_increase"])),
        ]
        alarm = _limits_alarm(source.headroom if isinstance(source, Decision) else option["headroom"])
    return Panel(heading, str(Outcome(source.outcome).label), by, facts, alarm, source.reasons, "options")


def advice_panel(appraisal: Appraisal) -> Panel:
    return verdict_panel(
        _("What is recommended"), _("Advised by %(advised_by)s") % vars(appraisal), appraisal, appraisal
    )


def panels(appraisal: Appraisal) -> list[Panel]:
    """The first three panels, which are about the request as it was made."""
    found = stored_figures(appraisal)
    asked = found["options"][0]
    return [
        _asked(appraisal.application, asked, found["currency"]),
        _cost(asked, found["present"], found["currency"]),
        _portfolio(asked, found),
    ]
