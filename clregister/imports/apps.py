from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "clregister.imports"

    def ready(self) -> None:
        from clregister.imports.loaders.liabilities import export_liabilities
        from clregister.imports.loaders.life import export_events
        from clregister.register.extensions import EXPORTS

        EXPORTS.update(liabilities=export_liabilities, events=export_events)
