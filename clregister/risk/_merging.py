"""When two parties are merged, the rating committee's grades stand."""

from itertools import pairwise

from django.utils.translation import gettext as _

from clregister.register.merging import Merge
from clregister.risk.models import Rating


def settle_grades(merge: Merge) -> None:
    own, other = ({r.effective_date: r for r in party.ratings.all()} for party in (merge.into, merge.party))
    standing: list[Rating] = list((other | own).values())
    for day in sorted(day for day in own.keys() & other.keys() if other[day].confirmed_by):
        if own[day].confirmed_by:
            rule = _("The rating committee gave both. The other stays under the old name, and no longer counts.")
            merge.tell_clash(other[day], own[day], rule)
            merge.left.append(other[day])
            merge.needs_approver |= own[day].grade != other[day].grade
        else:
            standing[standing.index(own[day])] = other[day]
            merge.drop(
                own[day], other[day], _("The rating committee's grade has priority over one that was entered directly.")
            )
    if not (own and other):
        return
    standing.sort(key=lambda rating: rating.effective_date)
    merge.notes.append(
        _("The two parties' grades form one history. The latest is grade %(grade)d, from %(effective_date)s.")
        % vars(standing[-1])
    )
    for given, later in pairwise(standing):
        if given.confirmed_by and not later.confirmed_by and later.beneficiary_id != given.beneficiary_id:
            message = _("The grade of %(later)s takes over from the one that the rating committee gave on %(given)s.")
            merge.notes.append(message % {"later": later.effective_date, "given": given.effective_date})
            merge.needs_approver = True
