from django.apps import AppConfig


class StatementsConfig(AppConfig):
    name = "provisioning.statements"

    def ready(self) -> None:
        from provisioning.ledger.services import closed
        from provisioning.statements import disaster_brief
        from provisioning.statements.issuing import issue_at_close

        closed.connect(issue_at_close)
        disaster_brief.register()
