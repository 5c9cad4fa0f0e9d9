"""Recording accounts and corporate plans."""

from datetime import date

from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.accounts.records import Records
from clregister.common.dates import add_months, is_month_end
from clregister.common.errors import Fault, Invalid
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.credit.company_accounts.schemas import LINES, StatementSchema, YearsSchema
from clregister.credit.models import Statement
from clregister.risk.schemas import BeneficiarySchema
from clregister.risk.services import with_beneficiary

statements = Records(
    "statement", Statement, StatementSchema, ["year_end", "beneficiary", "basis"], prepare=with_beneficiary
)


class _KeySchema(BeneficiarySchema):
    def get_fields(self) -> SerializerFields:
        theirs = StatementSchema().get_fields()
        return {name: theirs[name] for name in statements.unique}


def statement_key(data: Values) -> Values:
    return with_beneficiary(_KeySchema.clean({name: data.get(name) for name in statements.unique}))


def statement_put(data: Values) -> tuple[Statement, bool, bool]:
    """Add a year, or lay these figures over those stored. Also says whether it is new, and whether it changed."""
    key = statement_key(data)
    stored = Statement.objects.filter(**key).first()
    values = with_beneficiary(StatementSchema.clean((StatementSchema.dump(stored) if stored else {}) | data))
    kept = [name for name in LINES if name not in data and values[name]]
    if stored and kept and values["currency"] != stored.currency:
        message = _("The stored figures are in %(currency)s, and would stay for: %(lines)s. Give those too.")
        lines = ", ".join(str(LINES[name].label).lower() for name in kept)
        raise Invalid.at("currency", message % {"currency": stored.currency, "lines": lines})
    record = stored or Statement()
    return record, stored is None, record.write(values)


def year_end_after(first: date, years: int) -> date:
    return add_months(first, 12 * years, 31 if is_month_end(first) else None)


def _years_save(actor: Actor, data: Input) -> list[Statement]:
    values = YearsSchema.clean(data)
    whose = {name: values[name] for name in ("beneficiary", "basis", "currency")}
    with_beneficiary(whose)
    given = {name: values[name] for name in LINES if values[name]}
    saved, faults = [], []
    for year, amounts in enumerate(zip(*given.values(), strict=True)):
        day = year_end_after(values["first_year_end"], year)
        try:
            saved.append(statement_put(whose | {"year_end": day} | dict(zip(given, amounts, strict=True)))[0])
        except Invalid as invalid:
            said = _("Year to %(date)s: %(fault)s")
            faults += [Fault(fault.field, said % {"date": day, "fault": fault.message}) for fault in invalid.faults]
    if faults:
        raise Invalid(faults)
    return saved


years_save = Service(
    "statement.years",
    _years_save,
    summarise=lambda data: _("Record several years' figures of %(name)s") % {"name": data["beneficiary"]},
)
