"""The sheets that add up each liability's parts, and compare the result with what was booked."""

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from provisioning.statements.audit.grid import MONEY, Field, Layout

_REFERENCE = Field("reference", _("Reference"), width=16)
_RISE = "(1+fx_rise*[foreign])"

LIABILITIES = Layout(
    _("Liabilities"),
    _(
        "Amounts are in each liability's own currency until the last three columns. Full exposure (1) is the "
        "principal outstanding for a loan, and the maximum exposure for any other kind. The stress-based figure (2) "
        "is the larger of its normal and stressed figures, each within its maximum loss; stress also raises foreign "
        "currencies. With no cost model, the full exposure is used for both. In default, the stress-based figure is "
        "at least the expected loss."
    ),
    (
        _REFERENCE,
        Field("currency", _("Currency"), width=10),
        Field("rate", _("Exchange rate")),
        Field("foreign", _("Foreign (1) or not (0)"), width=10),
        Field("is_loan", _("A loan (1) or not (0)"), width=10),
        Field("in_default", _("In default (1) or not (0)"), width=10),
        Field("outstanding", _("Outstanding"), MONEY),
        Field("undrawn", _("Undrawn"), MONEY),
        Field("most", _("Maximum exposure"), MONEY),
        Field("expected", _("Expected loss"), MONEY),
        Field("scenario", _("Stress-based (2), normal"), MONEY),
        Field("worst", _("Maximum loss, normal"), MONEY),
        Field("stressed_scenario", _("Stress-based (2), stressed"), MONEY),
        Field("stressed_worst", _("Maximum loss, stressed"), MONEY),
        Field("expected_loss", _("Expected loss, converted"), MONEY, "ROUND([expected]*[rate],2)"),
        Field(
            "framework_1",
            _("Full exposure (1), converted"),
            MONEY,
            "ROUND(IF([is_loan]=1,MIN([outstanding]+[undrawn]*include_undrawn,[most]),[most])*[rate],2)",
        ),
        Field(
            "framework_2",
            _("Stress-based (2), converted"),
            MONEY,
            "IF(ISBLANK([scenario]),[framework_1],"
            f"ROUND(MAX(MIN([scenario],[worst]),MIN([stressed_scenario],[stressed_worst])*{_RISE},"
            "[expected]*[in_default])*[rate],2))",
        ),
    ),
)

COMPARED = {
    "booked": _("Booked"),
    "expected_loss": _("Expected loss"),
    "framework_1": _("Full exposure (1)"),
    "framework_2": _("Stress-based (2)"),
}
# A cent, for a half that rounds the other way, and the last digits of a spreadsheet's fifteen.
_AGREES = ",".join(f"ABS([{name}_gap])<=0.011+1E-12*ABS([{name}_stored])" for name in COMPARED)

RECONCILIATION = Layout(
    _("Reconciliation"),
    _(
        "Each liability as this workbook calculates it, against the ledger and the valuation, in the reporting "
        "currency. A row agrees if every difference is within a cent plus one part in a trillion. Method 0 is the "
        "expected loss, or the full exposure where there is no cost model. Methods 3 and 4 use simulation, so where "
        "the provision follows one of them, the ledger is compared with the valuation's own figure."
    ),
    (
        _REFERENCE,
        Field("title", _("Title"), width=30),
        Field("beneficiary", _("Beneficiary"), width=28),
        Field("kind", _("Kind"), width=22),
        Field("treatment", _("Treatment")),
        Field("framework", _("Method used"), width=11),
        Field("depth", _("Extent of the formulas"), width=26),
        Field("agrees", _("Agrees (1) or not (0)"), each=f"IFERROR(IF(AND({_AGREES}),1,0),0)", width=10),
        *(
            field
            for name, label in COMPARED.items()
            for field in (
                Field(name, format_lazy(_("{}: recalculated"), label), MONEY),
                Field(f"{name}_stored", format_lazy(_("{}: as stored"), label), MONEY),
                Field(f"{name}_gap", _("Difference"), MONEY, f"ROUND([{name}]-[{name}_stored],2)"),
            )
        ),
    ),
)
