from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate

from clregister.common.roles import Actor


class RegisterConfig(AppConfig):
    name = "clregister.register"

    def ready(self) -> None:
        from clregister.common.jobs import register_job
        from clregister.common.pages import SUGGESTIONS
        from clregister.common.roles import Permission
        from clregister.common.tasks import HOURLY
        from clregister.register import _kept_positions
        from clregister.register._upgrade import after_upgrade
        from clregister.register.gaps import add_gaps
        from clregister.register.models import Facility, Liability, Party, PositionDay
        from clregister.register.quality import REGISTER_GAPS

        def known(rows: Any, field: str) -> Any:
            return rows.exclude(**{field: ""}).order_by(field).values_list(field, flat=True).distinct()[:2000]

        def liabilities(actor: Actor) -> Any:
            # An administrator needs the ministries' names to assign users, and sees nothing else of them.
            return Liability.objects.all() if actor.may(Permission.ADMINISTER) else Liability.objects.visible_to(actor)

        add_gaps(*REGISTER_GAPS)
        register_job(PositionDay, _kept_positions.work_out_day, _kept_positions.leave_day)
        HOURLY.append(_kept_positions.keep_today_ready)
        post_migrate.connect(after_upgrade, sender=self)
        SUGGESTIONS.update(
            parties=lambda actor: known(Party.objects.visible_to(actor), "name"),
            sectors=lambda actor: known(Party.objects.visible_to(actor), "sector"),
            portfolios=lambda actor: known(Liability.objects.visible_to(actor), "portfolio"),
            ministries=lambda actor: known(liabilities(actor), "ministry"),
            facilities=lambda actor: known(Facility.objects.all(), "reference"),
        )
