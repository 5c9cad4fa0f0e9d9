"""The formulas for a borrower's or a buyer's failure to pay, and for a scheme of many small borrowers."""

from typing import TypedDict

from django.utils.translation import gettext_lazy as _

from provisioning.statements.audit.columns import GIVEN_PAYMENT, LGD, LGD_ADD, MULTIPLIER, NAMES, RECURRING, model
from provisioning.statements.audit.grid import MONEY, SHARE, Field, Layout

_TERMS = (
    MULTIPLIER,
    LGD_ADD,
    LGD,
    Field("worst_lgd", _("Worst-case loss given default"), SHARE),
    Field("insured", _("Insured share"), SHARE),
    Field("cap", _("Cap left"), MONEY),
    Field("rate", _("Share of a payment that is lost"), SHARE, head="MIN([lgd]+[lgd_add],1)*(1-[insured])"),
)
_EXPOSURE = Field("exposure", _("Guaranteed amount at risk"), MONEY)
_CHANCES = (
    Field("given", _("Probability as frozen"), SHARE),
    Field("hazard", _("Probability in these conditions"), SHARE, "MIN([given]*[multiplier.head],1)"),
    Field("alive", _("Probability of no event so far"), SHARE, "[alive.before]*(1-[hazard])", "1"),
)
_FIRST = "[alive.before]*[hazard]"
_WORST = "[most]*MIN(IF(ISNUMBER([worst_lgd]),[worst_lgd],[lgd])+[lgd_add],1)"

ACCELERATION = model(
    _("Acceleration"),
    _(
        "One default ends the contract, and the year's whole exposure falls due. The input is the probability of "
        "default in the year, given no earlier default. The loss is the exposure within the cap, less collateral, "
        "times the share that is lost."
    ),
    *_TERMS,
    _EXPOSURE,
    Field("collateral", _("Collateral after haircut"), MONEY),
    *_CHANCES,
    chance=_FIRST,
    loss="MAX(MIN([exposure],[cap.head])-[collateral],0)*[rate.head]",
    weight="[hazard]",
    exposure="MIN(MAX([exposure.all]),[cap])",
    worst=_WORST,
)

_DISTRESS = (
    Field("graded", _("From a grade (1) or its own (0)")),
    Field("persistence", _("Probability that distress lasts another year"), SHARE),
)


class _Formulas(TypedDict):
    chance: str
    weight: str
    exposure: str
    worst: str


_IN_DISTRESS: _Formulas = {
    "chance": f"IF([graded.head]=1,{_FIRST}+[persistence.head]*N([chance.before]),[hazard])",
    "weight": "1-[alive]",
    "exposure": "MIN(SUM([exposure.all]),[cap])",
    "worst": _WORST,
}

DEBT_SERVICE = model(
    _("Debt service"),
    _(
        "The government pays each year's amount for as long as distress lasts. From a grade, the probability of "
        "distress is that of a first distress plus the probability that last year's goes on. A liability's own "
        "probabilities are the probabilities of being in distress."
    ),
    *_TERMS,
    *_DISTRESS,
    _EXPOSURE,
    *_CHANCES,
    loss="[exposure]*[rate.head]",
    **_IN_DISTRESS,
)


def _beyond(level: str) -> str:
    """The year's expected payment that lies beyond a level of all that has been paid.

    Twice the part of a payment x, made after p, that lies beyond k is x + |p + x - k| - |p - k|.
    """

    def part(paid: str) -> str:
        return f"([exposure]+ABS({paid}-{level})-ABS({paid}-[exposure]-{level}))/2"

    spells = "[entry.so_far]*([breaks.so_far]=[breaks])*[lasting]/[lasting.so_far]"
    by_spell = f"SUMPRODUCT({spells}*{part('[earlier]+[exposure]-[earlier.so_far]')})"
    paid = 'SUMIF([rank.so_far],">="&[rank.all],[exposure.so_far])'
    by_rank = f"SUMPRODUCT([band.all]*([rank.all]<=[rank])*{part(paid)})"
    return f"IF(OR([graded.head]=1,[entry.head]<=1),{by_spell},{by_rank})"


_LAST = "N([chance.before])"
LIMITED_DEBT_SERVICE = model(
    _("Debt service with limits"),
    _(
        "As debt service, but collateral and the cap are used up once, so a year's loss depends on when distress "
        "began. Each year's formula adds up over the years in which it may have begun. Where a liability's own "
        "probabilities are too high for one spell (its beginnings add up to more than 1), it adds up instead over "
        "bands of the latent variable, in each of which the years of at least that probability are in distress."
    ),
    *_TERMS,
    *_DISTRESS,
    Field("collateral", _("Collateral after haircut"), MONEY),
    _EXPOSURE,
    *_CHANCES,
    Field("earlier", _("Amounts of earlier years"), MONEY, "SUM([exposure.so_far])-[exposure]"),
    Field(
        "stay",
        _("Probability that last year's distress goes on"),
        SHARE,
        f"IF(OR([graded.head]=1,{_LAST}=0),[persistence.head],MIN([hazard]/{_LAST},[persistence.head]))",
    ),
    Field("entry", _("Probability that distress begins"), SHARE, f"MAX([chance]-[stay]*{_LAST},0)", "SUM([entry.all])"),
    Field("breaks", _("Years so far with no continuing distress"), each="[breaks.before]+IF([stay]=0,1,0)", head="0"),
    Field(
        "lasting", _("Product of the other years' probabilities"), SHARE, "[lasting.before]*IF([stay]=0,1,[stay])", "1"
    ),
    Field("rank", _("Rank of the probability"), each="SUMPRODUCT(1*([hazard.all]<=[hazard]))"),
    Field(
        "band",
        _("Width of its band of the latent variable"),
        SHARE,
        "([hazard]-SUMPRODUCT(MAX(([rank.all]<[rank])*[hazard.all])))/COUNTIF([rank.all],[rank])",
    ),
    Field("uncovered", _("Expected payment beyond the collateral"), MONEY, _beyond("[collateral.head]")),
    Field(
        "excess",
        _("Expected payment beyond the cap"),
        MONEY,
        f"IF(ISNUMBER([cap.head]),{_beyond('MAX([cap.head],[collateral.head])')},0)",
    ),
    Field("mean", _("Expected loss, undiscounted"), MONEY, "MAX([uncovered]-[excess],0)*[rate.head]"),
    loss="IF([chance]>0,[mean]/[chance],MAX(MIN([exposure],[cap.head])-[collateral.head],0)*[rate.head])",
    **_IN_DISTRESS,
)

SEGMENTS = Layout(
    _("Scheme segments"),
    _("Each segment loses its balance times the year's default rate times its loss given default."),
    (
        *NAMES,
        MULTIPLIER,
        LGD_ADD,
        LGD,
        Field("balance", _("Guaranteed balance"), MONEY),
        *_CHANCES,
        Field("at_worst", _("Loss if all default"), MONEY, "[balance]*MIN([lgd.head]+[lgd_add.head],1)"),
        Field("mean", _("Expected loss, undiscounted"), MONEY, f"{_FIRST}*[at_worst]"),
    ),
)
POOL = model(
    _("Schemes"),
    _(
        "A scheme's yearly loss is the sum of its segments'. What a cap saves is an integral over the state of the "
        "economy, which has no formula, and at a correlation above 0.5 so is the probability of any loss. There the "
        "shaded cells hold the valuation's figures, beside the formula for the loss before the cap."
    ),
    Field("cap", _("Cap left"), MONEY),
    Field("balance", _("Guaranteed balance"), MONEY),
    Field("at_worst", _("Loss if all default"), MONEY),
    Field("mean", _("Expected loss before the cap, undiscounted"), MONEY),
    chance="IF([mean]>0,1,0)",
    loss=GIVEN_PAYMENT,
    weight=RECURRING,
    exposure="MIN([balance],[cap])",
    worst="MIN([at_worst],[cap])",
)
