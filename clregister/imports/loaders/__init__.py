"""One small loader for each kind of file. An app adds its own by listing them as `LOADERS` in its `loaders` module."""

from collections.abc import Iterator
from importlib import import_module

from django.apps import apps
from django.utils.module_loading import module_has_submodule

from clregister.imports.loaders.base import Loader
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.loaders.life import EventLoader, ScheduleLoader
from clregister.imports.loaders.market import DiscountCurveLoader, IndexCurveLoader, RateLoader, RatingLoader


def _of_other_apps() -> Iterator[type[Loader]]:
    for app in apps.get_app_configs():
        if app.name != "clregister.imports" and module_has_submodule(app.module, "loaders"):
            yield from import_module(f"{app.name}.loaders").LOADERS


_OWN: tuple[type[Loader], ...] = (
    LiabilityLoader,
    EventLoader,
    ScheduleLoader,
    RatingLoader,
    RateLoader,
    DiscountCurveLoader,
    IndexCurveLoader,
)
LOADERS = {loader.kind: loader for loader in (*_OWN, *_of_other_apps())}
IMPORT_CHOICES = [(kind, loader.label) for kind, loader in LOADERS.items()]
