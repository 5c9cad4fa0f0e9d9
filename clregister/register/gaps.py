"""What a liability can lack, by stage of its life. Each app adds the gaps that it knows about."""

from collections.abc import Callable
from dataclasses import dataclass

from django.db.models import Q, TextChoices
from django.utils.translation import gettext_lazy as _

from clregister.common.types import Label
from clregister.register.models import Liability


class Stage(TextChoices):
    RECORD = "record", _("Record")
    IDENTIFY = "identify", _("Identify")
    QUANTIFY = "quantify", _("Quantify")
    ACCOUNT = "account", _("Account")
    MONITOR = "monitor", _("Monitor")


@dataclass(frozen=True)
class Gap:
    """`condition` gives the filter for liabilities that have this gap. Where that is slow, `holds_for` tests one."""

    code: str
    stage: Stage
    label: Label
    consequence: Label
    condition: Callable[[], Q]
    holds_for: Callable[[Liability], bool] | None = None


GAPS: dict[str, Gap] = {}


def add_gaps(*gaps: Gap) -> None:
    GAPS.update((gap.code, gap) for gap in gaps)


def lacks(*paths: str) -> Q:
    """None of these fields of `terms` or `risk` holds anything."""
    condition = Q()
    for path in paths:
        group, name = path.split(".")
        condition &= ~Q(**{f"{group}__has_key": name})
    return condition
