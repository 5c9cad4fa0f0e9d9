"""What may be asked of a finished run, from a page or the API."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import TypedDict

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.dates import MAX_YEARS, add_years
from clregister.common.errors import Fault, Invalid
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input, JsonObject
from clregister.register.grades import GRADES
from clregister.register.kinds.loan import REPAYMENTS
from clregister.register.models import Liability, fold
from simulations.runs import stored, whatif
from simulations.runs.models import Run

MOST_ADDED = 10
# Enough for an added liability's own figures. The increment itself has all the run's scenarios.
_OWN_SCENARIOS = 20_000


class _Budget(TypedDict):
    budget: list[Decimal] | None
    cumulative: bool
    explicit: bool


class BudgetSchema(Schema[_Budget]):
    budget = fields.ByYear(
        _("Budget"), _("One figure for every year, or one for each; the last continues."), item=fields.Money("")
    )
    cumulative = fields.Flag(_("Add up the years so far"))
    explicit = fields.Flag(_("Explicit liabilities only"))


class _Object(fields.Value):
    def to_internal_value(self, data: Input) -> dict[str, Input]:
        if not isinstance(data, Mapping):
            raise ValidationError(gettext("This must be an object of named fields."))
        return dict(data)

    def json_schema(self) -> JsonObject:
        return {"type": "object", "additionalProperties": {}}


class _Ids(fields.Value):
    def to_internal_value(self, data: Input) -> list[int]:
        if not isinstance(data, list) or len(data) > 1000:
            raise ValidationError(gettext("This must be a list of at most 1,000 ids."))
        return [fields.Integer("", least=1).to_internal_value(item) for item in data]

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": {"type": "integer"}, "maxItems": 1000}


class Addition(Schema):
    liability = _Object(_("A liability as POST takes it, or with `replaces` a change as PATCH does"), default={})
    replaces = fields.Integer(_("The id of a recorded liability, which may be a draft"), least=1)
    grade = fields.Choice(_("A grade in place of the beneficiary's"), choices=GRADES)
    sector = fields.Text(_("The sector of a beneficiary that has none"))


class IncrementSchema(Schema):
    add = Rows(_("Liabilities to add or change"), row=Addition, limit=MOST_ADDED, default=[])
    remove = _Ids(_("Ids of liabilities to remove"), default=[])
    explicit = fields.Flag(_("Measure the explicit liabilities alone"))

    def check(self, values: Values) -> Iterator[Fault]:
        named = [*values["remove"], *(row["replaces"] for row in values["add"] if row["replaces"])]
        if not (values["add"] or values["remove"]):
            yield Fault("", gettext("Say what to add, change or remove."))
        elif len(named) != len(set(named)):
            yield Fault("remove", gettext("Name each liability once."))


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except Invalid as invalid:
        raise Invalid(Fault(f"{place}.{field}".rstrip("."), message) for field, message in invalid.faults) from None


def increment(run: Run, data: Input) -> tuple[dict[str, whatif.Change], list[whatif.Unsaved]]:
    """The run's figures before and after, and each added liability valued alone."""
    stored.require_current(run)
    values, added = IncrementSchema.clean(data), []
    assumptions = run.assumptions | {"scenarios": min(run.scenario_count, _OWN_SCENARIOS), "precision_percent": None}
    for number, row in enumerate(values["add"]):
        with _within(f"add.{number}"):
            added.append(
                whatif.value_unsaved(
                    row["liability"],
                    run.as_of,
                    assumptions,
                    **{name: row[name] for name in ("replaces", "grade", "sector")},
                )
            )
    return whatif.incremental(run, add=added, remove=values["remove"], explicit=values["explicit"]), added


class QuestionSchema(Schema):
    """The commonest questions, as a form asks them."""

    headings = {
        "beneficiary": _("Add a loan guarantee"),
        "change": _("Change a liability, or add a draft of any kind"),
        "remove": _("Remove a liability"),
    }

    beneficiary = fields.Text(_("Beneficiary"), suggest="parties")
    principal = fields.Money(_("Principal"), above=True)
    currency = fields.Currency(_("Currency"))
    years = fields.Integer(_("Years to maturity"), default=10, least=1, most=MAX_YEARS)
    interest_percent = fields.Percent(_("Interest, % a year"), default=0)
    repayment = fields.Choice(_("Repayment"), choices=REPAYMENTS[:3], default="equal_principal")
    lgd_percent = fields.Percent(_("Loss given default, %"), default=100)
    grade = fields.Choice(_("Grade"), _("The beneficiary's, if left blank."), choices=GRADES)
    sector = fields.Text(_("Sector"), _("For a beneficiary that has none."), suggest="sectors")
    change = fields.Text(_("Reference"), limit=100)
    new_share_percent = fields.Percent(_("Government's share, %"))
    new_lgd_percent = fields.Percent(_("Loss given default, %"))
    new_grade = fields.Choice(_("Grade"), choices=GRADES)
    remove = fields.Text(_("Reference"), limit=100)
    explicit = fields.Flag(_("Measure the explicit liabilities alone"))

    def check(self, values: Values) -> Iterator[Fault]:
        for name, other in (("beneficiary", "principal"), ("principal", "beneficiary")):
            if values[other] and not values[name]:
                yield Fault(name, gettext("A new guarantee needs this."))
        if not values["change"] and any(values[name] is not None for name in values if name.startswith("new_")):
            yield Fault("change", gettext("Say which liability to change."))


def _id_of(values: Values, field: str) -> int:
    pk: int | None = Liability.objects.filter(folded=fold(values[field])).values_list("pk", flat=True).first()
    if pk is None:
        raise Invalid.at(field, gettext("There is no liability %s.") % fields.quoted(values[field]))
    return pk


def as_increment(run: Run, data: Input) -> dict[str, Input]:
    """The form's question as `increment` takes it."""
    values = QuestionSchema.clean(data)
    add: list[Input] = []
    if values["principal"]:
        terms = {name: values[name] for name in ("principal", "interest_percent", "repayment")}
        loan = {
            **{"reference": gettext("New guarantee"), "beneficiary": values["beneficiary"], "start_date": run.as_of},
            "currency": values["currency"] or run.currency,
            "terms": terms | {"maturity_date": add_years(run.as_of, values["years"])},
            "risk": {"lgd_percent": values["lgd_percent"]},
        }
        add.append({"liability": loan, "grade": values["grade"], "sector": values["sector"]})
    if values["change"]:
        share, lgd = values["new_share_percent"], values["new_lgd_percent"]
        changes = {} if share is None else {"guaranteed_percent": share}
        changes |= {} if lgd is None else {"risk": {"lgd_percent": lgd}}
        add.append({"liability": changes, "replaces": _id_of(values, "change"), "grade": values["new_grade"]})
    return {
        "add": add,
        "remove": [_id_of(values, "remove")] if values["remove"] else [],
        "explicit": values["explicit"],
    }
