"""Starting, cancelling and repeating studies, and looking into a finished one."""

import json
from collections.abc import Callable, Iterator

from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import fields, jobs
from clregister.common.database import writing
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.models import Status, StoredFile
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, require_object
from clregister.common.types import Input, Label
from simulations.engine import fund
from simulations.engine.fund.strategy import Strategy
from simulations.engine.fund.study import Analysis, nothing_yet
from simulations.studies.disasters import results, work
from simulations.studies.disasters.models import Step, Study
from simulations.studies.disasters.schemas import DisasterStudySchema
from simulations.studies.disasters.sealing import seal
from simulations.studies.disasters.terms import StrategySchema

# Two strategies are compared while the user waits, on at most this many years of histories.
_COMPARED_YEARS = 10_000_000
# Papers are typeset by an app above this one, which adds its function of the reader and the study here.
BRIEFS: list[Callable[[Actor, Study], HttpResponseBase]] = []


def _queue(study: Study, *, here: bool = False) -> Study:
    study.save()
    step = Step.objects.create(study=study, figures=nothing_yet(), pending=True)
    jobs.send([] if here else [step])
    return study


def study_start(actor: Actor, data: Input, *, here: bool = False) -> Study:
    """Seal a study and queue it, or with `here` do it in this process."""
    with writing(actor, Permission.RUN):
        data = dict(require_object(data))
        if data.get("search") is None:
            data["search"] = {"enabled": False}
        values = DisasterStudySchema.clean(data)
        values["strategies"] = values["strategies"] or [StrategySchema.clean({"name": _("As entered")})]
        sealed, setting = seal(values)
        file = StoredFile.keep(json.dumps(sealed, allow_nan=False).encode())
        study = Study(
            name=values["name"],
            currency=values["currency"],
            inputs=DisasterStudySchema.dump(values),
            setting=setting,
            sealed=file,
            inputs_sha256=file.sha256,
            model_version=fund.VERSION,
            liabilities=[peril["liability"] for peril in setting["loss"]["perils"] if "liability" in peril],
            requested_by=actor.username,
        )
        _queue(study, here=here)
    return work.finish_here(study) if here else study


def study_cancel(actor: Actor, pk: int) -> Study:
    with writing(actor, Permission.RUN):
        study = get_object_or_404(Study.objects.select_for_update(), pk=pk)
        if not study.pending:
            raise Conflict(_("This study has already ended."))
        work.end(study, Status.CANCELLED)
        return study


def figures_of(study: Study) -> Values:
    if study.figures is None:
        raise Conflict(_("This study has no results."))
    figures: Values = study.figures
    return figures


def study_verify(actor: Actor, pk: int) -> Study:
    """Queue a repetition from the sealed inputs. When it ends, it says whether every figure is identical."""
    with writing(actor, Permission.VERIFY):
        original = get_object_or_404(Study, pk=pk)
        figures_of(original)
        work.analysis_of(original)
        same = ("name", "currency", "inputs", "setting", "sealed", "inputs_sha256", "model_version")
        copied = {name: getattr(original, name) for name in same}
        return _queue(Study(**copied, repeats=original, requested_by=actor.username))


def study_brief(actor: Actor, study: Study) -> HttpResponseBase:
    """The recommendation as a PDF."""
    figures_of(study)
    if not BRIEFS:
        raise Http404
    return BRIEFS[0](actor, study)


def _strategy_field(label: Label, default: int) -> fields.Integer:
    return fields.Integer(label, gettext_lazy("Its place in the results, from 1."), default=default, least=1, most=1000)


class LedgerSchema(Schema):
    strategy = _strategy_field(gettext_lazy("Strategy"), 1)
    history = fields.Integer(gettext_lazy("Number of a simulated scenario"), least=1)
    losses = fields.ByYear(gettext_lazy("Or type each year's loss"), item=fields.Money(""))

    def check(self, values: Values) -> Iterator[Fault]:
        if (values["history"] is None) == (values["losses"] is None):
            yield Fault("history", _("Give either the number of a scenario or the losses, not both."))


class BenefitSchema(Schema):
    strategy = _strategy_field(gettext_lazy("The benefit of"), 2)
    over = _strategy_field(gettext_lazy("Over"), 1)


def _chosen(study: Study, values: Values, *names: str) -> tuple[Analysis, list[Strategy]]:
    figures, analysis = figures_of(study), work.analysis_of(study)
    strategies = analysis.strategies(figures)
    for name in names:
        if values[name] > len(strategies):
            raise Invalid.at(name, _("The study's strategies are numbered 1 to %(last)d.") % {"last": len(strategies)})
    return analysis, [strategies[values[name] - 1] for name in names]


def study_ledger(study: Study, data: Input) -> Values:
    """One history under one strategy, year by year."""
    values = LedgerSchema.clean(data)
    analysis, (strategy,) = _chosen(study, values, "strategy")
    if (values["history"] or 0) > analysis.count:
        raise Invalid.at("history", _("The study's scenarios are numbered 1 to %(last)d.") % {"last": analysis.count})
    lines = analysis.ledger_of(strategy, values["history"] or [float(loss) for loss in values["losses"]])
    return {"strategy": results.names_of(study)[values["strategy"] - 1], "years": results.in_cents(strategy, lines)}


def study_benefit(study: Study, data: Input) -> Values:
    """What one strategy ends with beyond another, within the same history."""
    values = BenefitSchema.clean(data)
    analysis, (strategy, other) = _chosen(study, values, "strategy", "over")
    found, names = analysis.benefit(strategy, other, _COMPARED_YEARS // analysis.years), results.names_of(study)
    return results.spread(found) | {"strategy": names[values["strategy"] - 1], "over": names[values["over"] - 1]}
