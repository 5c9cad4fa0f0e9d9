from django.apps import AppConfig


class DisastersConfig(AppConfig):
    name = "simulations.studies.disasters"

    def ready(self) -> None:
        from clregister.common.jobs import register_job
        from simulations.studies.disasters import sections, work
        from simulations.studies.disasters.models import Step

        sections.register()
        register_job(Step, work.perform, abandon=lambda step, cause: work.fail(step.study_id, cause))
