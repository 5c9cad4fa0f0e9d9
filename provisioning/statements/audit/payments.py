"""The formulas for guarantees of revenue and exchange rates, for random claims, and for listed outcomes."""

from django.utils.translation import gettext_lazy as _

from provisioning.statements.audit.columns import (
    ANNUAL_CAP,
    GIVEN_PAYMENT,
    LIFETIME_CAP,
    MAXIMUM,
    MULTIPLIER,
    NAMES,
    RECURRING,
    model,
)
from provisioning.statements.audit.grid import MONEY, SHARE, Field, Layout

_SHOCKED = "MAX([forward]*[shock.head],1E-300)"
_WITHIN = "MIN([exposure],[annual_cap.head],[lifetime_cap.head])"


def _d2(level: str) -> str:
    return f"(LN({_SHOCKED})-LN(MAX({level},1E-300)))/[spread]-[spread]/2"


def _black(level: str, d2: str) -> str:
    side = "[side.head]"
    value = f"{side}*({_SHOCKED}*NORMSDIST({side}*({d2}+[spread]))-{level}*NORMSDIST({side}*{d2}))"
    return f"IF({level}>0,MAX({value},0)*[units],0)"


OPTION = model(
    _("Options"),
    _(
        "Each year is a put on lognormal revenue, or a call on a lognormal exchange rate, by Black's formula. A "
        "yearly cap takes off a second option. A lifetime cap that can be reached ties the years together and has no "
        "formula: there the shaded cells hold the valuation's figures, beside the formula for the loss before it."
    ),
    Field("shock", _("Stress: forecast times")),
    Field("side", _("Put (−1) or call (1)")),
    Field("volatility", _("Volatility"), SHARE),
    ANNUAL_CAP,
    LIFETIME_CAP,
    Field("forward", _("Forecast"), width=20),
    Field("strike", _("Floor or strike"), width=20),
    Field("units", _("Units guaranteed")),
    Field("times", _("Years until it is observed"), SHARE),
    Field("exposure", _("Worst case before caps"), MONEY),
    Field("within", _("Worst case within the cap"), MONEY, _WITHIN, "SUM([within.all])"),
    Field("spread", _("Volatility × √time"), SHARE, "MAX([volatility.head]*SQRT([times]),1E-12)"),
    Field("d2", _("d2"), SHARE, _d2("[strike]")),
    Field("free", _("Expected payment before caps"), MONEY, _black("[strike]", "[d2]")),
    Field(
        "level",
        _("Level at which the cap is reached"),
        each="IF(AND(COUNT([annual_cap.head],[lifetime_cap.head])>0,[units]>0),"
        "[strike]+[side.head]*MIN([annual_cap.head],[lifetime_cap.head])/[units],0)",
        width=20,
    ),
    Field("d2_cap", _("d2 at that level"), SHARE, f"IF([level]>0,{_d2('[level]')},0)"),
    Field("mean", _("Expected payment within the yearly cap"), MONEY, f"MAX([free]-{_black('[level]', '[d2_cap]')},0)"),
    chance="IF([mean]>1E-11*[within]*NORMSDIST([side.head]*[d2]),NORMSDIST([side.head]*[d2]),0)",
    loss=GIVEN_PAYMENT,
    weight=RECURRING,
    exposure="MIN([within],[lifetime_cap])",
)


def _tail(name: str, size: str) -> tuple[Field, ...]:
    """The chance that a claim exceeds a size, and its expected part above it.

    The engine cuts a lognormal into slices 0.005 standard deviations wide, from -5 to 7, each at its own mean. So a
    slice is wholly above the size or wholly below it, and the formula moves the size to a slice's edge.
    """
    sigma, mean, low, edge = "[sigma.head]", "[size.head]", f"[{name}_slice]", f"[{name}_edge]"
    score = f"(LN({size}/{mean})/{sigma}+{sigma}/2)"
    high = f"IF({low}<-5,-5,IF({low}>=7,40,{low}+0.005))"
    # The slice's mean is above the size, with both sides multiplied by its probability.
    counts = (
        f"{mean}*(NORMSDIST({sigma}-{low})-NORMSDIST({sigma}-{high}))>{size}*(NORMSDIST(-{low})-NORMSDIST(-{high}))"
    )
    start = f"IF(MIN({size},{mean},{sigma})<=0,-40,IF({score}<-5,-40,MIN(7,INT({score}*200)/200)))"
    cut = f"IF(MIN({size},{mean},{sigma})<=0,IF({mean}>{size},-40,40),IF({counts},{low},{high}))"
    above = f"MAX({mean}*NORMSDIST({sigma}-{edge})-{size}*NORMSDIST(-{edge}),0)"
    return (
        Field(f"{name}_slice", _("Start of its slice, in standard deviations"), each=start),
        Field(f"{name}_edge", _("Edge above which claims count"), each=cut),
        Field(f"{name}_above", _("A claim's expected part above it"), MONEY, above),
    )


SOURCES = Layout(
    _("Claim sources"),
    _(
        "Frequency times severity, for each category of claim, failure mode or disaster. A claim grows with "
        "inflation, and then bears the excess, the government's share and the cap on one claim. A lognormal claim "
        "is cut into slices 0.005 standard deviations wide, as in the valuation, so a threshold moves to the edge "
        "of its slice. A failure mode that is the beneficiary's default happens at most once."
    ),
    (
        *NAMES,
        MULTIPLIER,
        Field("poisson", _("A frequency (1) or a probability (0)")),
        Field("once", _("The beneficiary's default (1) or not (0)")),
        Field("rate", _("Yearly frequency or probability"), SHARE),
        Field("size", _("Mean size"), MONEY),
        Field("variation", _("Standard deviation over mean, if lognormal"), SHARE),
        Field("positive", _("Probability that the size is above nil"), SHARE),
        Field("excess", _("Excess"), MONEY),
        Field("share", _("Government's share"), SHARE),
        Field("claim_cap", _("Cap on one claim"), MONEY),
        Field("sigma", _("Sigma"), SHARE, head="SQRT(LN(1+[variation]^2))"),
        Field("cover", _("Part of the year covered"), SHARE),
        Field("growth", _("Inflation so far"), SHARE),
        Field("low", _("Size at which payment starts"), MONEY, "[excess.head]/[growth]"),
        *_tail("low", "[low]"),
        Field(
            "high",
            _("Size at which the cap is reached"),
            MONEY,
            "IF(AND(ISNUMBER([claim_cap.head]),[share.head]>0),[low]+[claim_cap.head]/[share.head]/[growth],0)",
        ),
        *_tail("high", "[high]"),
        Field(
            "paying",
            _("Share of claims that are paid"),
            SHARE,
            "IF([share.head]>0,[positive.head]*NORMSDIST(-[low_edge]),0)",
        ),
        Field(
            "hazard",
            _("Probability of that default, given none before"),
            SHARE,
            "IF([once.head]*[cover]>0,MIN((1-(1-MIN([rate.head],1))^[cover])*[multiplier.head],1),0)",
        ),
        Field("alive", _("Probability of no default so far"), SHARE, "[alive.before]*(1-[hazard])", "1"),
        Field(
            "count",
            _("Paid claims expected"),
            SHARE,
            "IF([once.head]=1,[alive.before]*[hazard]*[paying],"
            "MIN([rate.head]*[cover]*[paying]*[multiplier.head],IF([poisson.head]=1,1E+300,1)))",
        ),
        Field(
            "payment",
            _("Mean payment"),
            MONEY,
            "IF([paying]>0,([low_above]-IF([high]>0,[high_above],0))*[growth]*[share.head]/[paying],0)",
        ),
        Field("mean", _("Expected loss, undiscounted"), MONEY, "[count]*[payment]"),
        Field(
            "quiet",
            _("Logarithm of the probability of no payment"),
            SHARE,
            "IF([poisson.head]=1,-[count],LN(MAX(1-[count],1E-300)))",
        ),
    ),
)
CLAIMS = model(
    _("Claims"),
    _(
        "A year's loss is the sum over its sources. A yearly or lifetime cap applies to the total of a random number "
        "of claims, which has no formula: there the shaded cells hold the valuation's figures, beside the formula "
        "for the loss before those caps."
    ),
    MAXIMUM,
    ANNUAL_CAP,
    LIFETIME_CAP,
    Field("quiet", _("Logarithm of the probability of no payment"), SHARE),
    Field("mean", _("Expected loss before caps, undiscounted"), MONEY),
    chance="IF([maximum.head]>0,1-EXP([quiet]),0)",
    loss=GIVEN_PAYMENT,
    weight=RECURRING,
    exposure="[maximum]",
)

LISTED = Layout(
    _("Listed outcomes"),
    _(
        "At most one of a claim's outcomes happens, and what is already paid is deducted from each. The head of each "
        "block has the probability of a further payment."
    ),
    (
        *NAMES[:2],
        Field("paid", _("Paid already"), MONEY),
        Field("amounts", _("Amount"), MONEY),
        Field("left", _("Amount left to pay"), MONEY, "MAX([amounts]-[paid.head],0)"),
        Field("probabilities", _("Probability"), SHARE, head='SUMIF([left.all],">0",[probabilities.all])'),
        Field("mean", _("Amount × probability"), MONEY, "[left]*[probabilities]", "SUM([mean.all])"),
    ),
)
OUTCOMES = model(
    _("Legal claims"),
    _("One of the listed outcomes is paid, on the expected date."),
    MULTIPLIER,
    MAXIMUM,
    Field("paid", _("Paid already"), MONEY),
    Field("paying", _("Probability of losing, before stress"), SHARE),
    Field("mean", _("Expected payment, before stress"), MONEY),
    chance="MIN([paying]*[multiplier.head],1)",
    loss="IF([chance]>0,[mean]/[paying],0)",
    weight="[chance]",
    exposure="MAX([maximum]-[paid],0)",
)

KNOWN = model(
    _("Premiums"),
    _("An insurer's premium, less its margin, is used as each year's loss, within the caps."),
    MULTIPLIER,
    MAXIMUM,
    ANNUAL_CAP,
    Field("amounts", _("Yearly loss"), MONEY),
    Field(
        "paid",
        _("Paid so far"),
        MONEY,
        "MIN([paid.before]+MIN([amounts]*[multiplier.head],[annual_cap.head]),[maximum.head])",
        "0",
    ),
    chance="IF([loss]>0,1,0)",
    loss="[paid]-[paid.before]",
    weight="[chance]",
    exposure="[maximum]",
)
