"""The formulas for credit risk on a contract's own payment dates, and for amounts that are owed already.

Each basis has a sheet of years and a sheet of dates. The years hold the probability curve, which the dates refer to by
links such as {given}. A year's weighted means of its dates have no fixed place, so `_dated.py` spells those.
"""

from dataclasses import replace

from django.utils.translation import gettext_lazy as _

from provisioning.statements.audit.columns import _DISCOUNTING, _PAID_AT, NAMES, model
from provisioning.statements.audit.credit import _DISTRESS, _EXPOSURE, _FIRST, _TERMS, _WORST
from provisioning.statements.audit.grid import _DAY, MONEY, SHARE, Field, Layout

_COLLATERAL = Field("collateral", _("Collateral after haircut"), MONEY)
_WEIGHTED_DISCOUNT = (Field("discount", _("Discount factor, weighted by expected loss"), SHARE),)
_DATE = (*NAMES, Field("date", _("Payment date"), _DAY, width=12), replace(_PAID_AT, each=""))


def _in_this(run: str, offset: str) -> str:
    """Of the time that has run in one of the valuation's years, the part in the curve's year of the same number."""
    return f"MIN({run},1-{offset})"


def _in_next(run: str, offset: str) -> str:
    """The rest. As in the valuation, less than a billionth of a year is rounding."""
    return f"({run}+{offset}-1)*({run}+{offset}-1>1E-9)"


def _default_within(run: str, offset: str, intensity: str, following: str) -> str:
    return f"1-EXP(-{intensity}*{_in_this(run, offset)}-{following}*{_in_next(run, offset)})"


def _intensity(probability: str) -> str:
    """A default that is certain in a year comes at once."""
    return f"IF({probability}<1,-LN(1-{probability}),1E+12)"


_CURVE = (
    Field("last", _("Years until the last payment"), SHARE),
    Field("offset", _("Part of the curve's first year that has run"), SHARE),
    Field("beyond", _("Probability as frozen, for the year after the last"), SHARE),
    Field("given", _("Probability as frozen, for the curve's year"), SHARE),
    Field("intensity", _("Hazard rate in that year"), SHARE, _intensity("[given]")),
    Field(
        "following",
        _("Hazard rate in the curve's next year"),
        SHARE,
        f"IF([year]<ROWS([year.all]),[intensity.after],{_intensity('[beyond.head]')})",
    ),
    Field("run", _("Part of the year at risk"), SHARE, "MIN([last.head]-[year]+1,1)"),
    Field(
        "within",
        _("Probability over that part, given no default before"),
        SHARE,
        _default_within("[run]", "[offset.head]", "[intensity]", "[following]"),
    ),
)


def _hazard(probability: str) -> tuple[Field, Field]:
    return (
        Field("hazard", _("Probability in these conditions"), SHARE, f"MIN({probability}*[multiplier.head],1)"),
        Field("alive", _("Probability of no event so far"), SHARE, "[alive.before]*(1-[hazard])", "1"),
    )


def _of_year(name: str) -> str:
    return f"INDEX({{{name}}},[year])"


ACCELERATION_YEARS = model(
    _("Acceleration by year"),
    _(
        "One default ends the contract. A year holds the defaults that begin in it, and its exposure, loss and "
        "discount factor are weighted means of its rows on the sheet Periods. A stress multiplies the probability "
        "over the year, or over the part of the last year that is at risk. If the valuation has more periods than a "
        "sheet has rows, that sheet is left out, and the shaded cells hold the valuation's figures."
    ),
    *_TERMS,
    *_CURVE,
    *_hazard("[within]"),
    Field("exposure", _("Exposure within the cap, weighted by probability"), MONEY),
    Field("uncovered", _("The same, less collateral"), MONEY),
    Field("total", _("Largest exposure of any period"), MONEY),
    chance=_FIRST,
    loss="[uncovered]*[rate.head]",
    weight="[hazard]",
    exposure="MIN([total],[cap])",
    worst=_WORST,
    discounting=_WEIGHTED_DISCOUNT,
)

PERIODS = Layout(
    _("Periods"),
    _(
        "A default in a period costs that period's exposure on its payment date. A period that spans an anniversary "
        "of the valuation has a row in each year. The hazard rate is constant within each year of the curve. A stress "
        "does not change when in a year defaults begin, so there is a stressed block only where it changes the grade "
        "or the interest."
    ),
    (
        *_DATE,
        _EXPOSURE,
        _COLLATERAL,
        Field("capped", _("Exposure within the cap"), MONEY, "MIN([exposure],{cap})"),
        Field("uncovered", _("The same, less collateral"), MONEY, "MAX([capped]-[collateral],0)"),
        Field("run", _("Part of the year run at the row's end"), SHARE, "MIN([paid_at]-[year]+1,1)"),
        Field(
            "begun",
            _("Probability of default in the year by then"),
            SHARE,
            _default_within("[run]", "[offset.head]", _of_year("intensity"), _of_year("following")),
        ),
        Field(
            "share",
            _("Share of the year's defaults"),
            SHARE,
            f"IF({_of_year('within')}>0,([begun]-N([begun.before])*([year.before]=[year]))/{_of_year('within')},"
            f"([run]-N([run.before])*([year.before]=[year]))/{_of_year('run')})",
        ),
        *_DISCOUNTING,
        replace(_CURVE[1], head="{offset}"),
    ),
)

DEBT_SERVICE_YEARS = model(
    _("Debt service by year"),
    _(
        "The government pays each instalment for as long as distress lasts. A year's figures are sums or weighted "
        "means of its rows on the sheet Instalments. Collateral and a cap that can be reached are used up once, so a "
        "loss then depends on every earlier payment and has no formula: the shaded cells hold the valuation's figures. "
        "They also do if the valuation has more instalments than a sheet has rows, and that sheet is left out."
    ),
    *_TERMS,
    *_DISTRESS,
    Field("defaulted", _("In default (1) or not (0)")),
    Field("endless", _("The default never ends (1) or may (0)")),
    _COLLATERAL,
    *_CURVE,
    *_hazard("IF([graded.head]=1,[within],[given])"),
    Field("earlier", _("Probability of an event in an earlier year"), SHARE, "1-[alive.before]"),
    Field("scale", _("Factor for survival and stress"), SHARE, f"IF([within]>0,{_FIRST}/[within],0)"),
    Field("exposure", _("Instalments due"), MONEY),
    Field("mean", _("Expected loss before any cap or collateral, undiscounted"), MONEY),
    Field("total", _("All instalments"), MONEY),
    chance="",
    loss="IF([chance]>0,[mean]/[chance],[exposure]*[rate.head])",
    weight="",
    exposure="MIN([total],[cap])",
    worst=_WORST,
    discounting=_WEIGHTED_DISCOUNT,
)


def _begun_by(earlier: str, scale: str, intensity: str, following: str) -> str:
    return f"{earlier}+{scale}*(1-EXP(-{intensity}*[in_this]-{following}*[in_next]))"


_BEGUN_IN = ("earlier", "scale", "intensity", "following")
# a(t) = Q(t) - (1 - s) × the sum over j ≥ 1 of s^(j - 1) × Q(t - j). Adding 1 to s where j is 1 avoids 0^0.
_ENDED = (
    "(1-[persistence.head])*SUMPRODUCT(({year}<[year])*([persistence.head]+({year}=[year]-1))^ABS([year]-1-{year})"
    f"*({_begun_by(*(f'{{{name}}}' for name in _BEGUN_IN))}))"
)
_OWN = "MIN(IF([curve_year]>ROWS({given}),{beyond},INDEX({given},[curve_year]))*[multiplier.head],1)"
_STILL = "[persistence.head]^[paid_at]"

INSTALMENTS = Layout(
    _("Instalments"),
    _(
        "From a grade, distress lasts for whole years. Its probability on a date is that it has begun, less that it "
        "has ended on one of its anniversaries. A liability's own probabilities hold for all the instalments of "
        "their year. In default, the distress under way goes on with probability persistence ^ years, and new "
        "distress adds to that. With grade 9 or no probability, every instalment is paid."
    ),
    (
        *_DATE,
        *(
            replace(field, head=f"{{{field.name}}}")
            for field in DEBT_SERVICE_YEARS.fields
            if field.name in ("multiplier", "rate", "graded", "persistence", "defaulted", "endless", "offset")
        ),
        Field("exposure", _("Guaranteed instalment"), MONEY),
        Field("curve_year", _("Year of its own probabilities")),
        Field("own", _("Its own probability in these conditions"), SHARE, f"IF([graded.head]=1,0,{_OWN})"),
        Field("in_this", _("Time run in the curve's year"), SHARE, _in_this("[paid_at]-[year]+1", "[offset.head]")),
        Field(
            "in_next", _("Time run in the curve's next year"), SHARE, _in_next("[paid_at]-[year]+1", "[offset.head]")
        ),
        Field(
            "begun",
            _("Probability that distress has begun"),
            SHARE,
            f"IF([graded.head]=1,{_begun_by(*map(_of_year, _BEGUN_IN))},"
            "1-INDEX({alive},MIN([curve_year],[year]))*IF([curve_year]>[year],1-[own],1))",
        ),
        Field(
            "distress",
            _("Probability of distress, apart from a default under way"),
            SHARE,
            f"IF([graded.head]=1,MAX([begun]-{_ENDED},0),[own])",
        ),
        Field(
            "chance",
            _("Probability that the government pays"),
            SHARE,
            f"IF([defaulted.head]=0,[distress],IF([endless.head]=1,1,{_STILL}+(1-{_STILL})*[distress]))",
        ),
        Field("mean", _("Expected loss, undiscounted"), MONEY, "[chance]*[exposure]*[rate.head]"),
        *_DISCOUNTING,
    ),
)

OWED = model(
    _("Amounts owed"),
    _(
        "What is overdue, all that a borrower in default owes, or what is due for contract years that have ended. It "
        "is certain, and is not discounted. It has first claim on a cap and on collateral."
    ),
    *_TERMS,
    _COLLATERAL,
    _EXPOSURE,
    chance="1",
    loss="MAX(MIN([exposure],[cap.head])-[collateral.head],0)*[rate.head]",
    weight="1",
    exposure="MIN(SUM([exposure.all]),[cap])",
    worst=_WORST,
    discounting=(Field("discount", _("Discount factor"), SHARE, "1"),),
)

LAYOUTS = (ACCELERATION_YEARS, PERIODS, DEBT_SERVICE_YEARS, INSTALMENTS, OWED)
