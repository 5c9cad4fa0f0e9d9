from django.apps import AppConfig


class DeskConfig(AppConfig):
    name = "provisioning.desk"

    def ready(self) -> None:
        from provisioning.desk import _sections, _watch

        _sections.register()
        _watch.register()
