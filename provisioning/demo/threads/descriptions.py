"""The treasury adds two fields of its own, and records under what authority it gave its guarantees."""

from typing import TYPE_CHECKING

from clregister.common.types import Input
from clregister.register import services as register
from clregister.register.custom_fields import define_field
from clregister.register.models import Liability

if TYPE_CHECKING:
    from provisioning.demo.story import Story

# By reference: the region, the jobs supported, and a remark.
_DESCRIBED = {
    "G-101": ("North", 1200, "The lender has waived the current-ratio covenant twice.\nAsk again each June."),
    "G-102": ("Nationwide", 450, ""),
    "G-110": ("Nationwide", 2100, "The aircraft are pledged to the creditor."),
    "G-130": ("Coast", 800, ""),
    "G-150": ("South", 3400, ""),
}


def during_year(story: "Story", year: int) -> None:
    if year:
        return
    region = define_field(story.analyst, "Region", "choice", ["North", "South", "Coast", "Nationwide"])
    jobs = define_field(story.analyst, "Jobs supported", "number")
    for number, liability in enumerate(Liability.objects.filter(reference__in=_DESCRIBED), 11):
        place, supported, remark = _DESCRIBED[liability.reference]
        data: dict[str, Input] = {
            "approval_reference": f"Cabinet decision {number} of {(liability.start_date or story.on(0)).year}",
            "legal_authority": "Public Finance Act of Meridia, section 52",
            "remarks": remark,
            "custom": {region.code: place, jobs.code: supported},
        }
        register.liability_save(story.analyst, pk=liability.pk, data=data)
