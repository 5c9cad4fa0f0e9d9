from django.apps import AppConfig


class StressConfig(AppConfig):
    name = "provisioning.stress"

    def ready(self) -> None:
        from clregister.register.extensions import PARTY_SECTIONS
        from provisioning.stress._failure import PARTY_SECTION

        PARTY_SECTIONS.append(PARTY_SECTION)
