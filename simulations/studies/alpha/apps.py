from django.apps import AppConfig


class AlphaConfig(AppConfig):
    name = "simulations.studies.alpha"

    def ready(self) -> None:
        from simulations.runs.sealing import REMINDERS
        from simulations.studies.alpha.services import reminder

        REMINDERS.append(lambda run: reminder(run.as_of, run.assumptions["alpha"]))
