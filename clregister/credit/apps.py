from django.apps import AppConfig
from django.db.models.signals import post_migrate


class CreditConfig(AppConfig):
    name = "clregister.credit"

    def ready(self) -> None:
        from clregister.credit import sections
        from clregister.credit.scorecards.starting import install

        sections.register()
        post_migrate.connect(install, sender=self)
