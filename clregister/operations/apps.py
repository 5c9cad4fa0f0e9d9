from django.apps import AppConfig


class OperationsConfig(AppConfig):
    name = "clregister.operations"

    def ready(self) -> None:
        from clregister.common.tasks import HOURLY
        from clregister.operations import backups, workers

        HOURLY.append(backups.back_up_if_due)
        workers.connect()
