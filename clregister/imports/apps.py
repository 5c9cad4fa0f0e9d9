from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "clregister.imports"

    def ready(self) -> None:
        from clregister.common.jobs import register_job
        from clregister.imports import work
        from clregister.imports._trace import watch_bulky_columns
        from clregister.imports.loaders.liabilities import export_liabilities
        from clregister.imports.loaders.life import export_events
        from clregister.imports.models import Import
        from clregister.register.extensions import EXPORTS

        EXPORTS.update(liabilities=export_liabilities, events=export_events)
        register_job(Import, work.perform)
        watch_bulky_columns()
