"""Grades that are typed or imported. Once the rating committee has given one, no analyst alone can displace it."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.risk.models import Rating


class DisplacesCommittee(Invalid):
    """Only an approver can let this through, so an import is refused."""


def refuse_after_committee(rating: Rating) -> None:
    earlier = Rating.objects.filter(beneficiary=rating.beneficiary, effective_date__lt=rating.effective_date)
    if not rating.confirmed_by and (given := earlier.exclude(confirmed_by="").first()):
        message = _(
            "The rating committee gave grade %(grade)d from %(date)s. "
            "Score the company again, or type the later grade under Grades for an approver."
        )
        raise DisplacesCommittee([Fault("grade", message % {"grade": given.grade, "date": given.effective_date})])


def guarded(values: Values, record: Rating | None) -> Values:
    """The values, unless they would add, alter or move a grade that follows the committee's."""
    new = {name: values[name] for name in ("beneficiary", "effective_date", "grade")}
    if not Rating.objects.filter(**new).exists() and not (record and record.confirmed_by):
        refuse_after_committee(Rating(**new))
        if record and record.pk:
            refuse_after_committee(record)
    return values


_Result = TypeVar("_Result")


class Escalating(Service[_Result]):
    """Where its work would displace the committee's grade, an approver's service takes the same call."""

    def __init__(self, usual: Service[_Result], unguarded: Callable[..., _Result]) -> None:
        super().__init__(usual.name, usual.work)
        self.approvers = Service(f"{usual.name}.after-committee", unguarded, Permission.RECORD, Permission.APPROVE)

    def __call__(self, actor: Actor, *, aids: dict[str, Any] | None = None, **arguments: Any) -> _Result:
        try:
            return super().__call__(actor, aids=aids, **arguments)
        except DisplacesCommittee:
            return self.approvers(actor, aids=aids, **arguments)
