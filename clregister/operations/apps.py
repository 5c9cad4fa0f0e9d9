from django.apps import AppConfig


class OperationsConfig(AppConfig):
    name = "clregister.operations"

    def ready(self) -> None:
        from clregister.common.jobs import register_job
        from clregister.common.tasks import HOURLY
        from clregister.operations import backups, workers
        from clregister.operations.models import Backup

        HOURLY.append(backups.back_up_if_due)
        workers.connect()
        register_job(Backup, backups.perform)
