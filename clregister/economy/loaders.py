"""The import of economic series."""

from django.utils.translation import gettext_lazy as _

from clregister.economy import services
from clregister.economy._layouts import SeriesShaper
from clregister.imports.loaders.base import RecordsLoader


class SeriesLoader(RecordsLoader):
    """A row for each series and date, or a statistical office's download."""

    kind = "series"
    label = _("Economic series")
    destination = "observations"
    required = ("series", "date", "value")
    gaps, periods = ("value",), ("date",)
    shaper = SeriesShaper()
    records = services.observations


LOADERS = [SeriesLoader]
