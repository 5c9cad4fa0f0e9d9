"""The invented accounts of Meridia's state companies, in millions of its currency."""

from clregister.common.types import Input
from provisioning.demo.country import AIRLINE, PORT, POWER, WATER, by_year, millions

# Five years of each line. Totals and profit follow from them.
COMPANIES = {
    POWER: {
        "revenue": "9800 10600 10300 12900 16800",
        "operating_costs": "7150 7650 8650 10900 12500",
        "depreciation": "1050 1100 1150 1350 1500",
        "interest_expense": "720 740 860 1380 1420",
        "cash": "1500 1650 900 760 1900",
        "receivables": "1900 2000 2650 3400 3650",
        "inventories": "600 640 780 1050 1100",
        "other_assets": "21500 22600 23100 29800 31200",
        "payables": "2100 2200 3050 4100 3700",
        "short_term_debt": "1150 1200 1400 2000 1900",
        "long_term_debt": "10400 10700 10900 16300 16100",
        "principal": "1100 1150 1200 1400 2000",
    },
    AIRLINE: {
        "revenue": "3900 4150 4300 4900 5900",
        "operating_costs": "3400 3620 3850 5150 5650",
        "depreciation": "310 320 330 400 410",
        "interest_expense": "130 125 135 230 225",
        "cash": "420 450 380 90 170",
        "receivables": "380 400 430 520 600",
        "inventories": "120 125 130 170 180",
        "other_assets": "3600 3500 3400 3900 3750",
        "payables": "950 1000 1100 1750 1900",
        "short_term_debt": "260 260 270 520 350",
        "long_term_debt": "2100 1900 1750 2600 2750",
        "principal": "250 260 260 270 300",
    },
    WATER: {
        "revenue": "1250 1320 1400 1550 1720",
        "operating_costs": "1020 1090 1190 1400 1590",
        "depreciation": "190 200 210 230 240",
        "interest_expense": "70 80 90 140 150",
        "cash": "150 140 120 100 80",
        "receivables": "520 610 720 880 1060",
        "inventories": "40 42 45 55 60",
        "other_assets": "4300 4450 4600 5100 5200",
        "payables": "430 480 560 760 950",
        "short_term_debt": "110 120 130 190 200",
        "long_term_debt": "1700 1850 1950 2800 2850",
        "principal": "100 110 120 130 190",
    },
    PORT: {
        "revenue": "2100 2450 2500 3500 3900",
        "operating_costs": "1250 1380 1460 1950 2200",
        "depreciation": "260 270 280 330 350",
        "interest_expense": "110 100 90 120 105",
        "cash": "640 700 860 1300 1650",
        "receivables": "260 290 310 430 470",
        "inventories": "30 30 35 45 50",
        "other_assets": "5600 5700 5900 6900 7300",
        "payables": "300 330 350 480 520",
        "short_term_debt": "210 210 220 320 330",
        "long_term_debt": "1900 1550 1400 1750 1450",
        "principal": "200 380 210 220 320",
    },
}
_TAX = 0.25
_PLAN = {
    "revenue": [19000, 20900, 23000, 25300, 27800],
    "operating_costs": [13900, 15200, 16600, 18200, 19900],
    "depreciation": [1650, 1800, 1950, 2100, 2250],
    "interest_expense": [1450, 1480, 1500, 1500, 1480],
    "operating_cash_flow": [4700, 5250, 5900, 6550, 7300],
    "interest_received": [120, 140, 160, 190, 220],
    "other_financing": [0, 0, -100, -150, -200],
    "investing_cash_flow": [-3200, -3600, -3900, -4000, -4200],
    "net_borrowing": [2300, 2400, 2300, 2100, 2000],
    "debt_service": [3350, 3500, 3650, 3750, 3800],
}
_FLOWS = ("operating_cash_flow", "interest_received", "other_financing", "investing_cash_flow", "net_borrowing")


def _totals(lines: dict[str, float], fixed_assets: float, payables: float) -> dict[str, float]:
    current, due = lines["cash"] + lines["receivables"] + lines["inventories"], payables + lines["short_term_debt"]
    assets, liabilities = current + fixed_assets, due + lines["long_term_debt"]
    totals = {"total_assets": assets, "total_liabilities": liabilities, "equity": assets - liabilities}
    return lines | totals | {"current_assets": current, "current_liabilities": due}


def year_of(company: str, year: int) -> dict[str, Input]:
    lines = {name: float(figures.split()[year]) for name, figures in COMPANIES[company].items()}
    ebitda, payables = lines["revenue"] - lines["operating_costs"], lines.pop("payables")
    profit = ebitda - lines["depreciation"] - lines["interest_expense"]
    lines["net_profit"] = profit - _TAX * max(profit, 0)
    fixed = lines.pop("other_assets")
    lines = _totals(lines, fixed, payables)
    lines["operating_cash_flow"] = ebitda - _TAX * max(profit, 0)
    lines["debt_service"] = lines.pop("principal") + lines["interest_expense"]
    return {name: millions(amount) for name, amount in lines.items()}


def utility_plan() -> dict[str, Input]:
    """Its balance sheet is rolled on from the last accounts by the plan's own flows."""
    held = {name: float(figures.split()[-1]) for name, figures in COMPANIES[POWER].items()}
    debt, fixed = held["short_term_debt"] + held["long_term_debt"], held["other_assets"]
    cash, payables = held["cash"], held["payables"]
    years = [dict(zip(_PLAN, map(float, figures), strict=True)) for figures in zip(*_PLAN.values(), strict=True)]
    for year, following in zip(years, [*years[1:], years[-1]], strict=True):
        ebitda = year["revenue"] - year["operating_costs"]
        profit = ebitda - year["depreciation"] - year["interest_expense"] + year["interest_received"]
        tax = round(_TAX * max(profit, 0))
        cash += sum(year[name] for name in _FLOWS) - year["debt_service"]
        debt += year["net_borrowing"] - year["debt_service"] + year["interest_expense"]
        fixed -= year["investing_cash_flow"] + year["depreciation"]
        payables += year["operating_cash_flow"] - ebitda + tax
        due = following["debt_service"] - following["interest_expense"]
        year |= {"net_profit": profit - tax, "cash": cash, "short_term_debt": due, "long_term_debt": debt - due}
        year |= _totals(year | {name: held[name] for name in ("receivables", "inventories")}, fixed, payables)
    return {name: by_year([year[name] for year in years]) for name in years[0]}
