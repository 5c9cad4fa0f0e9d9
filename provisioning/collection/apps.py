from django.apps import AppConfig


class CollectionConfig(AppConfig):
    name = "provisioning.collection"

    def ready(self) -> None:
        from clregister.register.extensions import PARTY_SECTIONS
        from provisioning.collection._pages import PARTY_SECTION

        PARTY_SECTIONS.append(PARTY_SECTION)
