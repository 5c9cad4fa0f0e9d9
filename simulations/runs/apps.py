from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "simulations.runs"

    def ready(self) -> None:
        from clregister.common.jobs import register_job, register_study
        from simulations.runs import analysis, sections, work
        from simulations.runs.models import Sensitivities, Step

        sections.register()
        register_job(Step, work.perform, abandon=lambda step, cause: work.fail(step.run_id, cause))
        register_study(Sensitivities, lambda study, tell: {"results": analysis.sensitivities(study.run, tell)})
