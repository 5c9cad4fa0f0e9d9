from django.apps import AppConfig


class FeesConfig(AppConfig):
    name = "provisioning.fees"

    def ready(self) -> None:
        from provisioning.fees import journal, sections

        journal.register()
        sections.register()
