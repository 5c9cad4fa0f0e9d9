"""The checklist: the charter's questions, and an application's answers to them."""

from collections.abc import Mapping, Sequence

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.schema import Schema, Values
from clregister.common.types import Input
from provisioning.committee.clock import today
from provisioning.committee.models import Application, State
from provisioning.committee.rules import TOPICS, charter_on

# A question's code could otherwise be the name of something that a schema or a form has already.
PREFIX = "answer_"


def questions_of(application: Application | None) -> list[Values]:
    """A draft answers today's questions. Once it is submitted, it keeps those that it answered."""
    drafting = application is None or application.status == State.DRAFT
    questions: list[Values] = application.questions if application and not drafting else charter_on(today()).questions
    return sorted(questions, key=lambda question: list(TOPICS).index(question["topic"]))


def schema_of(questions: Sequence[Values]) -> type[Schema]:
    inputs = {
        PREFIX + question["code"]: fields.Paragraph(question["text"], _("Optional.") if question["optional"] else "")
        for question in questions
    }
    firsts = {question["topic"]: PREFIX + question["code"] for question in reversed(questions)}
    return type("Answers", (Schema,), {**inputs, "headings": {name: TOPICS[topic] for topic, name in firsts.items()}})


def clean_answers(stored: Mapping[str, str], given: Input) -> dict[str, str]:
    """The stored answers with those given laid over them. Those to questions that are no longer asked are kept."""
    if not isinstance(given, Mapping):
        raise Invalid.at("answers", _("Give an object of answers by the questions' codes."))
    given = {code: text for code, text in given.items() if code not in stored or stored[code] != text}
    try:
        clean = schema_of(questions_of(None)).clean({PREFIX + code: text for code, text in given.items()})
    except Invalid as invalid:
        raise Invalid(Fault(f"answers.{f.field.removeprefix(PREFIX)}", f.message) for f in invalid.faults) from None
    merged = {**stored, **{code: clean[PREFIX + code] for code in given}}
    return {code: text for code, text in merged.items() if text}


def answered(application: Application) -> list[Values]:
    """Each question with its `answer`, and its topic's `heading`."""
    return [
        {**question, "heading": TOPICS[question["topic"]], "answer": application.answers.get(question["code"], "")}
        for question in questions_of(application)
    ]


def unanswered(application: Application) -> list[Values]:
    return [question for question in answered(application) if not (question["answer"] or question["optional"])]
