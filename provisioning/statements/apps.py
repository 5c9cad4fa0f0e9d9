from django.apps import AppConfig


class StatementsConfig(AppConfig):
    name = "provisioning.statements"

    def ready(self) -> None:
        from clregister.common.jobs import register_job
        from provisioning.ledger.services import closed
        from provisioning.statements import disaster_brief
        from provisioning.statements.audit.blocks import check_writers
        from provisioning.statements.issuing import carry_out, issue_at_close
        from provisioning.statements.models import Order

        check_writers()
        closed.connect(issue_at_close)
        disaster_brief.register()
        register_job(Order, carry_out)
