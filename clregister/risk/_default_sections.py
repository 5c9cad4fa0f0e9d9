"""What the register's pages, and Data quality, say of default."""

from datetime import date

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.roles import Actor
from clregister.common.types import Context
from clregister.register import extensions
from clregister.register.extensions import Section
from clregister.register.gaps import Gap, Stage, add_gaps
from clregister.register.kinds import KINDS, codes_of
from clregister.register.models import Liability, Life, Party
from clregister.risk.defaults import Defaults


def _today() -> Defaults:
    return Defaults.under_policy(timezone.localdate())


def _covered(liability: Liability) -> bool:
    return KINDS[liability.kind].gives_recourse


def _section(actor: Actor, record: Liability | Party) -> Context | None:
    if isinstance(record, Liability) and not (_covered(record) and record.status == Life.ACTIVE):
        return None
    defaults = _today()
    found = defaults.of(record.beneficiary_id if isinstance(record, Liability) else record.pk)
    rebuttal = defaults.rebuttals.get(record.pk) if found and isinstance(record, Liability) else None
    return {"default": found, "rebuttal": rebuttal} if found else None


def _in_default() -> Q:
    defaults, kinds = _today(), codes_of(lambda kind: kind.gives_recourse)
    return Q(kind__in=kinds, beneficiary__in=list(defaults.parties())) & ~Q(pk__in=list(defaults.rebuttals))


def _is_in_default(liability: Liability) -> bool:
    defaults = _today()
    return (
        _covered(liability) and bool(defaults.of(liability.beneficiary_id)) and liability.pk not in defaults.rebuttals
    )


def _small_arrears() -> Q:
    defaults, overdue = _today(), Q(arrears_since__lte=timezone.localdate())
    parties = set(Liability.objects.filter(overdue).values_list("beneficiary_id", flat=True))
    return overdue & Q(beneficiary__in=[party for party in parties if not defaults.has_material_arrears(party)])


def _has_small_arrears(liability: Liability) -> bool:
    overdue = (liability.arrears_since or date.max) <= timezone.localdate()
    return overdue and not _today().has_material_arrears(liability.beneficiary_id)


def register() -> None:
    section = Section(3, "default", _("Default"), "risk/default.html", _section)
    extensions.LIABILITY_SECTIONS.append(section)
    extensions.PARTY_SECTIONS.append(section)
    add_gaps(
        Gap(
            "small_arrears",
            Stage.MONITOR,
            _("Arrears too small to be material"),
            _("They cause no default and change no stage. If they are left over from rounding, correct the balance."),
            _small_arrears,
            _has_small_arrears,
        ),
        Gap(
            "in_default",
            Stage.MONITOR,
            _("Beneficiary in default"),
            _("It is valued as in default, and is in stage 3."),
            _in_default,
            _is_in_default,
        ),
    )
