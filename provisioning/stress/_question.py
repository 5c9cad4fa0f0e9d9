"""The question, as the API and the form ask it, and in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal

from django.utils.text import format_lazy
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, Values
from clregister.common.templatetags.figures import number
from clregister.common.types import Input, JsonObject
from clregister.reference.stress import ShocksSchema, no_such_scenario, scenario_named
from clregister.register.models import fold
from provisioning.stress._values import Question

MOST_NAMES = 50
DEFAULTS = "default"
_NAME, _GRADES = fields.Text(""), fields.Integer("", most=8)


class _Downgrades(fields.Value):
    def to_internal_value(self, data: Input) -> dict[str, int]:
        if not isinstance(data, Mapping) or len(data) > MOST_NAMES:
            raise ValidationError(gettext("Give at most %d names, each with its number of grades.") % MOST_NAMES)
        return {_NAME.to_internal_value(name): _GRADES.to_internal_value(grades) for name, grades in data.items()}

    def json_schema(self) -> JsonObject:
        return {"type": "object", "additionalProperties": _GRADES.json_schema(), "maxProperties": MOST_NAMES}


class _Names(fields.Value):
    def to_internal_value(self, data: Input) -> list[str]:
        if not isinstance(data, list) or len(data) > MOST_NAMES:
            raise ValidationError(gettext("This must be a list of at most %d names.") % MOST_NAMES)
        return [_NAME.to_internal_value(name) for name in data]

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": _NAME.json_schema(), "maxItems": MOST_NAMES}


def _depreciation() -> fields.Percent:
    help_text = _("A fall of 30% raises every foreign currency by 1 / 0.7, which is 43%.")
    return fields.Percent(_("The currency falls by, %"), help_text, least=-100, most=99)


def _named_twice(field: str, names: list[str]) -> Iterator[Fault]:
    counts = Counter(map(fold, names))
    for name in {fold(name): name for name in names if counts[fold(name)] > 1}.values():
        yield Fault(field, gettext("%s is named more than once.") % fields.quoted(name))


class StressQuestionSchema(Schema):
    depreciation_percent = _depreciation()
    downgrades = _Downgrades(_("Beneficiaries by name, each with the number of grades that it loses"), default={})
    defaults = _Names(_("The names of the beneficiaries that default on the valuation's date"), default=[])
    scenario = fields.Text(_("The name of a macro scenario, on top of which the other shocks come"))

    def check(self, values: Values) -> Iterator[Fault]:
        yield from _named_twice("downgrades", list(values["downgrades"]))
        if values["scenario"] and scenario_named(values["scenario"]) is None:
            yield Fault("scenario", no_such_scenario(values["scenario"]))


class SavedStressSchema(StressQuestionSchema):
    name = fields.Text(_("Name"), required=True)
    run = fields.Integer(_("Valuation"), _("The latest of the whole register, if left out."), least=1)


class _BeneficiaryShock(Schema):
    beneficiary = fields.Text(_("Beneficiary"), required=True, suggest="beneficiaries")
    event = fields.Choice(
        _("What happens to it"),
        required=True,
        choices=[
            (DEFAULTS, _("Defaults now")),
            ("1", _("Loses one grade")),
            *((str(grades), format_lazy(_("Loses {grades} grades"), grades=grades)) for grades in range(2, 9)),
        ],
    )


class StressFormSchema(Schema):
    depreciation_percent = _depreciation()
    scenario = fields.Text(_("Macro scenario"), _("The other shocks are added to it."))
    run = fields.Integer(_("Valuation"), _("The shocks apply on the valuation's date."), least=1)
    shocks = Rows(_("Downgrades and defaults"), row=_BeneficiaryShock, limit=MOST_NAMES, default=[])

    def check(self, values: Values) -> Iterator[Fault]:
        yield from _named_twice("shocks", [row["beneficiary"] for row in values["shocks"]])


def question_in(form: Values) -> dict[str, Input]:
    """The form's clean values as the API takes them."""
    events = {row["beneficiary"]: row["event"] for row in form["shocks"]}
    return {
        "depreciation_percent": form["depreciation_percent"],
        "downgrades": {name: int(event) for name, event in events.items() if event != DEFAULTS},
        "defaults": [name for name, event in events.items() if event == DEFAULTS],
        "scenario": form["scenario"],
    }


def query_of(question: Question, run: int | None = None) -> dict[str, str | list[str]]:
    """The query that puts a question in the form and answers it."""
    events = {name: str(grades) for name, grades in question["downgrades"].items() if grades}
    events |= dict.fromkeys(question["defaults"], DEFAULTS)
    return {
        "calculate": "1",
        "run": str(run or ""),
        "depreciation_percent": question["depreciation_percent"] if Decimal(question["depreciation_percent"]) else "",
        "scenario": question["scenario"],
        "shocks-beneficiary": list(events),
        "shocks-event": list(events.values()),
    }


def describe(question: Question, macro: Values) -> str:
    """`macro` has the shocks of the question's scenario."""
    sentences, fall = [], Decimal(question["depreciation_percent"])
    if question["scenario"]:
        shocks = "; ".join(
            f"{spec.label}: {number(macro[name])}" for name, spec in ShocksSchema.leaves() if macro[name] != spec.absent
        )
        sentence = gettext("The macro scenario “%s” happens.") % question["scenario"]
        sentences.append(f"{sentence} ({shocks}.)" if shocks else sentence)
    if fall:
        message = gettext("The currency falls by %s%%.") if fall > 0 else gettext("The currency rises by %s%%.")
        sentences.append(message % number(abs(fall)))
    for name, grades in question["downgrades"].items():
        message = ngettext("%(name)s loses %(grades)d grade.", "%(name)s loses %(grades)d grades.", grades)
        sentences.append(message % {"name": name, "grades": grades})
    sentences += [gettext("%s defaults now.") % name for name in question["defaults"]]
    return " ".join(sentences) or gettext("No shock is applied.")
