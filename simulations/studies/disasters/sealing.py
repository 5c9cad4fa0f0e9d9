"""A request and the records that it names, turned once into the numbers that a study follows from."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from decimal import ROUND_DOWN, Context, Decimal

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.money import to_money
from clregister.common.schema import Values
from clregister.common.templatetags.figures import day, number
from clregister.reference.market import Market, MissingData
from clregister.reference.models import NationalFigure
from clregister.register.kinds import codes_of
from clregister.register.kinds.implicit import DisasterRisk
from clregister.register.models import Liability
from clregister.register.values import ReturnPeriodValues
from simulations.engine.fund.losses import Losses, combined
from simulations.engine.fund.search import upper_bound
from simulations.engine.fund.strategy import reinsurance_premium
from simulations.engine.return_periods import Inconsistent
from simulations.studies.disasters.loss_tables import Reading
from simulations.studies.disasters.models import LossTable
from simulations.studies.disasters.schemas import FITS
from simulations.studies.disasters.terms import strategy_of, terms_of

# A World Bank loan with a Catastrophe Deferred Drawdown Option may be at most the lesser of these.
CAT_DDO_DOLLARS = 500_000_000
CAT_DDO_SHARE_OF_GDP = Decimal("0.0025")
_CURVE = (1.25, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000)
_LAYERS = (10, 100, 500, 1000)


@dataclass
class Peril:
    """`currency` is None where the losses were typed, and so are in the study's."""

    title: str
    source: str
    losses: Losses
    currency: str | None = None
    link: Values = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)


def curve_of(points: list[ReturnPeriodValues], expected: Decimal) -> Losses:
    try:
        return Losses.from_return_periods([(float(p["years"]), float(p["loss"])) for p in points], float(expected))
    except Inconsistent as error:
        raise Invalid.at("return_periods", str(error)) from None


def distribution_terms(liability: Liability) -> Values:
    """All that a study takes from a liability."""
    risk = {name: liability.risk.get(name) for name in ("return_periods", "annual_expected_loss")}
    return risk | {"currency": liability.currency, "share": float(liability.guaranteed_percent)}


def _of_liability(reference: str) -> Peril:
    liability = Liability.objects.filter(
        reference__iexact=reference, kind__in=codes_of(lambda kind: kind.has_return_periods)
    ).first()
    if liability is None:
        raise Invalid.at("liability", _("The register has no disaster %(name)s.") % {"name": fields.quoted(reference)})
    risk, share = DisasterRisk.load(liability.risk), liability.guaranteed_percent
    if not (risk["return_periods"] and risk["annual_expected_loss"] and share):
        raise Invalid.at("liability", _("%(name)s has no losses for the government.") % {"name": liability.reference})
    losses = curve_of(risk["return_periods"], risk["annual_expected_loss"]).times(float(share / 100))
    source = _("%(name)s in the register, at the government's share of %(share)s%%")
    source %= {"name": liability.reference, "share": number(share)}
    link = {"liability": liability.pk, "terms": distribution_terms(liability)}
    return Peril(liability.title or liability.reference, source, losses, liability.currency, link)


def _of_table(values: Values) -> Peril:
    table = LossTable.objects.filter(name=values["table"]).first()
    if table is None:
        raise Invalid.at("table", _("There is no loss table %(name)s.") % {"name": fields.quoted(values["table"])})
    reading = Reading(table, values["peril"], values["from_year"])
    fit, losses = reading.losses(values["fit"])
    source, cautions = table.name, list(reading.cautions())
    if reading.is_history:
        source += f", {reading.first}–{reading.last}: {dict(FITS)[fit].lower()}"
        if fit == "observed":
            cautions.append(_("No simulated year is worse than the worst that was observed."))
    link = {"table": table.pk, "sha256": table.rows_sha256}
    return Peril(values["peril"] or table.name, source, losses.times(table.unit), table.currency, link, cautions)


def _peril(values: Values) -> Peril:
    if values["liability"]:
        peril = _of_liability(values["liability"])
    elif values["table"]:
        peril = _of_table(values)
    else:
        peril = Peril(_("Losses"), _("Return periods"), curve_of(values["return_periods"], values["expected"]))
    if values["share_percent"] != 100:
        peril.losses = peril.losses.times(float(values["share_percent"] / 100))
        peril.source += _("; the fund bears %(share)s%%") % {"share": number(values["share_percent"])}
    peril.title = values["title"] or peril.title
    return peril


def _perils(loss: Values) -> list[Peril]:
    perils, faults = [], []
    for row, values in enumerate([loss, *(loss["perils"] or ())]):
        try:
            if values["return_periods"] or values["table"] or values["liability"]:
                perils.append(_peril(values))
        except Invalid as invalid:
            for fault in invalid.faults:
                in_row = Fault("loss.perils", _("Row %(row)d, %(fault)s") % {"row": row, "fault": fault})
                faults.append(in_row if row else Fault(f"loss.{fault.field}", fault.message))
    if faults:
        raise Invalid(faults)
    return perils


def _convert(perils: list[Peril], currency: str, market: Market) -> None:
    for peril in perils:
        if peril.currency and peril.currency != currency:
            try:
                quote = market.quote(peril.currency, currency)
            except MissingData as missing:
                raise Invalid.at("currency", str(missing)) from None
            peril.losses = peril.losses.times(float(quote.rate))
            words = _("; from %(currency)s at %(rate).6g, of %(date)s")
            peril.source += words % {"currency": peril.currency, "rate": quote.rate, "date": day(quote.date)}


def _ceiling(currency: str, gdp: Decimal | None, market: Market) -> Values:
    """Each of the Cat DDO's two limits in the study's currency, or None if it cannot be known."""
    limits: Values = {"dollars": None, "gdp": None}
    with suppress(MissingData):
        limits["dollars"] = float(CAT_DDO_DOLLARS * market.quote("USD", currency).rate)
    recorded = NationalFigure.objects.filter(series=NationalFigure.Series.GDP, date__lte=market.as_of).first()
    if gdp is None and recorded:
        with suppress(MissingData):
            gdp = recorded.amount * market.quote(recorded.currency, currency).rate
    return limits | {"gdp": None if gdp is None else float(gdp * CAT_DDO_SHARE_OF_GDP)}


def ceiling_of(limits: Values) -> Decimal | None:
    return min((to_money(limit) for limit in limits.values() if limit is not None), default=None)


def _spread(least: Decimal, most: Decimal, count: int) -> list[Decimal]:
    return sorted({to_money(least + (most - least) * step / max(count - 1, 1)) for step in range(count)})


def _grid(values: Values, losses: Losses, ceiling: Decimal | None) -> Values:
    """The values to try. An end that was left open is filled in, so that the steps are round."""
    search, rare = values["search"], to_money(max(losses.loss_at(100), losses.mean))
    grid = {}
    for name, most in (("credit", rare if ceiling is None else min(rare, ceiling)), ("reserves", rare)):
        least, count = search[f"{name}_from"], search[f"{name}_steps"]
        if search[f"{name}_to"] is None:
            step = Context(2, ROUND_DOWN).divide(max(most - least, Decimal(0)), max(count - 1, 1))
            search[f"{name}_to"] = to_money(least + step * (count - 1))
        grid[name] = [float(amount) for amount in _spread(least, search[f"{name}_to"], count)]
    buffers = _spread(search["buffer_from_percent"], search["buffer_to_percent"], search["buffer_steps"])
    base = strategy_of(terms_of(values, {"initial_reserves": 0}), losses)
    return grid | {"buffer": [float(percent / 100) * losses.mean for percent in buffers], "base": asdict(base)}


def _cautions(values: Values, perils: list[Peril], strategies: list[Values]) -> Iterator[str]:
    for peril in perils:
        yield from (f"{peril.title}: {caution}" for caution in peril.cautions)
    records = [(name, peril.link[name]) for peril in perils for name in ("table", "liability") if name in peril.link]
    if len(set(records)) < len(records):
        yield _(
            "Two perils come from one table or liability, and are added as independent. Losses that both hold count "
            "twice, and years in which both strike are understated."
        )
    for named, terms in zip(values["strategies"], strategies, strict=True):
        if terms["reinsured"] and terms["minimum_attachment"] >= terms["exhaustion"]:
            yield _("“%(name)s” buys no reinsurance: its lowest attachment is not below the exhaustion point.") % named


def _description(losses: Losses, perils: list[Peril], bands: Sequence[Sequence[float]], exhaustion: float) -> Values:
    def curve(of: Losses) -> Values:
        return {"expected": of.mean, "return_periods": [{"years": y, "loss": of.loss_at(y)} for y in _CURVE]}

    points = np.unique(np.append(np.linspace(0.0, exhaustion, 41), min(losses.mean, exhaustion)))
    premiums = reinsurance_premium(losses, bands, points, exhaustion)
    covered = losses.excess(points) - losses.excess(exhaustion)
    return curve(losses) | {
        "deviation": losses.deviation,
        "exhaustion": exhaustion,
        "perils": [{"title": p.title, "source": p.source, **p.link, **curve(p.losses)} for p in perils],
        "reinsurance": [
            {"attachment": point, "premium": premium, "expected_loss": part}
            for point, premium, part in zip(points.tolist(), premiums.tolist(), covered.tolist(), strict=True)
        ],
    }


def seal(values: Values) -> tuple[Values, Values]:
    """The engine's inputs, and the study's setting. What `values` left open is filled in."""
    perils, market = _perils(values["loss"]), Market(timezone.localdate())
    own = [peril.currency for peril in perils if peril.currency]
    # Typed losses have no currency of their own, and must not take a table's unawares.
    usual = own[0] if len(own) == len(perils) else Installation.current().reporting_currency
    currency = values["currency"] = values["currency"] or usual
    _convert(perils, currency, market)
    losses, target = combined([peril.losses for peril in perils]), float(values["crunch_target_percent"] / 100)
    if values["search"]["enabled"] and upper_bound(0.0, values["scenarios"]) > target:
        message = _("A search cannot show so small a probability with %(scenarios)d scenarios. Raise one or the other.")
        raise Invalid.at("crunch_target_percent", message % values)
    limits = _ceiling(currency, values["gdp"], market)
    bands = [[float(band["from_percent"] / 100), float(band["multiple"])] for band in values["multiples"]]
    strategies = [asdict(strategy_of(terms_of(values, strategy), losses)) for strategy in values["strategies"]]
    sealed = {name: values[name] for name in ("years", "scenarios", "seed")} | {
        "discount": float(values["discount_percent"] / 100),
        "target": target,
        "multiples": bands,
        "strategies": strategies,
        "search": _grid(values, losses, ceiling_of(limits)) if values["search"]["enabled"] else None,
        "layer_losses": [[years, losses.loss_at(years)] for years in _LAYERS],
        "values": losses.values.tolist(),
        "probabilities": losses.probabilities.tolist(),
    }
    description = _description(losses, perils, bands, losses.loss_at(float(values["exhaustion_years"])))
    return sealed, {"loss": description, "ceiling": limits, "cautions": list(_cautions(values, perils, strategies))}
