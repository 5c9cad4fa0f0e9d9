"""The accounts: national revenue, and the judgements that the treasury records."""

from typing import Any

from clregister.reference import services as reference
from clregister.reference.models import NationalFigure


def during_year(story: Any, year: int) -> None:
    gdp = NationalFigure.objects.get(series=NationalFigure.Series.GDP, date=story.on(year))
    revenue = {"date": gdp.date, "series": NationalFigure.Series.REVENUE, "amount": gdp.amount * 22 / 100}
    reference.national_figures.save(story.analyst, data=revenue)
