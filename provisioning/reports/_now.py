"""Where the register stands now, for the top of the overview."""

from django.utils import timezone

from clregister.common.models import Status
from clregister.common.types import Context
from clregister.register.models import Basis
from clregister.register.totals import position_today
from simulations.runs.models import Run


def position_now() -> Context:
    """The explicit liabilities' totals today. Until a worker has a large register's, the latest valuation stands in."""
    today = timezone.localdate()
    if total := position_today("basis"):
        return {"today": today, "position": total.groups.get(Basis.EXPLICIT)}
    runs = Run.objects.filter(status=Status.SUCCEEDED, scope={}, as_of__lte=today)
    return {"today": today, "valued": runs.only("as_of", "currency", "totals").order_by("-as_of", "-pk").first()}
