from django.apps import AppConfig


class SearchConfig(AppConfig):
    name = "clregister.search"

    def ready(self) -> None:
        from clregister.search import _register
        from clregister.search.sources import add_sources

        add_sources(*_register.SOURCES)
