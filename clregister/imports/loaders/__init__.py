"""One small loader for each kind of file."""

from clregister.imports.loaders.base import Loader
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.loaders.life import EventLoader, ScheduleLoader
from clregister.imports.loaders.market import DiscountCurveLoader, IndexCurveLoader, RateLoader, RatingLoader

LOADERS: dict[str, type[Loader]] = {
    loader.kind: loader
    for loader in (
        LiabilityLoader,
        EventLoader,
        ScheduleLoader,
        RatingLoader,
        RateLoader,
        DiscountCurveLoader,
        IndexCurveLoader,
    )
}
IMPORT_CHOICES = [(kind, loader.label) for kind, loader in LOADERS.items()]
