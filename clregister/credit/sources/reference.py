"""Reference figures, in percent, as given by UK Government Investments."""

from decimal import Decimal
from statistics import mean

from django.utils.translation import gettext_lazy as _

CREDIT = "UK Government Investments, “Estimating losses for Guarantees and Indemnities”, 2022"
RATES_ORIGIN = _("S&P Global Ratings Research and S&P Global Market Intelligence's CreditPro, in %s") % CREDIT
CLASSES_ORIGIN = _("The Pillar 3 reports of NatWest, Lloyds, Barclays UK and HSBC UK for 2021, in %s") % CREDIT
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC/C")
_BY_YEAR = {
    2006: "0 0 0 0 0.30 0.82 13.33",
    2007: "0 0 0 0 0.20 0.25 15.24",
    2008: "0 0.38 0.39 0.49 0.81 4.11 27.27",
    2009: "0 0 0.22 0.55 0.75 10.93 49.46",
    2010: "0 0 0 0 0.58 0.87 22.83",
    2011: "0 0 0 0.07 0 1.68 16.42",
    2012: "0 0 0 0 0.30 1.58 27.52",
    2013: "0 0 0 0 0.10 1.52 24.67",
    2014: "0 0 0 0 0 0.79 17.51",
    2015: "0 0 0 0 0.16 2.42 26.67",
    2016: "0 0 0 0.06 0.47 3.76 33.17",
    2017: "0 0 0 0 0.08 1.00 26.67",
    2018: "0 0 0 0 0 0.94 27.18",
    2019: "0 0 0 0.11 0 1.49 29.76",
    2020: "0 0 0 0 0.94 3.53 47.68",
    2021: "0 0 0 0 0 0.52 10.99",
}
# The share of the world's rated companies that defaulted in each year, by rating.
DEFAULT_RATES = {year: dict(zip(RATINGS, map(Decimal, row.split()), strict=True)) for year, row in _BY_YEAR.items()}
AVERAGE_RATES = {rating: mean(year[rating] for year in DEFAULT_RATES.values()) for rating in RATINGS}
ASSET_CLASSES = [
    {"asset_class": name, "pd_percent": Decimal(pd), "lgd_percent": Decimal(lgd)}
    for name, pd, lgd in (
        (_("Retail: small firms, secured on property"), "27.8", "36.1"),
        (_("Retail: others, secured on property"), "1.7", "15.2"),
        (_("Retail: qualifying revolving credit"), "2.2", "70.7"),
        (_("Retail: small firms, other"), "10.1", "54.7"),
        (_("Retail: others, other"), "4.3", "55.2"),
        (_("Central governments and central banks"), "0.0", "33.8"),
        (_("Institutions"), "3.7", "31.1"),
        (_("Corporates"), "4.2", "33.6"),
        (_("Corporates: small and medium"), "7.8", "30.8"),
    )
]
