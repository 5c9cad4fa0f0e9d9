"""The import of economic series."""

from django.utils.translation import gettext_lazy as _

from clregister.economy import services
from clregister.imports.loaders.base import RecordsLoader


class SeriesLoader(RecordsLoader):
    """A row for each series and date."""

    kind = "series"
    label = _("Economic series")
    destination = "observations"
    required = ("series", "date", "value")
    records = services.observations


LOADERS = [SeriesLoader]
