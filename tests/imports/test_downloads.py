"""Series, rates and curves in their publishers' layouts. The figures are invented."""

import pytest

from clregister.imports import work
from tests.reader.files import places, said, xlsx

WORLD_BANK = """\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2025-01-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2021","2022","2023",
"Ghana","GHA","GDP (constant LCU)","NY.GDP.MKTP.KN","","50.5","52",
"Kenya","KEN","GDP (constant LCU)","NY.GDP.MKTP.KN","100","104.25","",
"""
DATABANK = """Country Name,Country Code,Series Name,Series Code,2021 [YR2021],2022 [YR2022]
Kenya,KEN,GDP,NY.GDP,100,..
Kenya,KEN,Prices,FP.CPI,7.5,8
,,,,,
Data from database: World Development Indicators,,,,,
Last Updated: 01/28/2025,,,,,
"""
OUTLOOK = """ISO\tWEO Subject Code\tCountry\tSubject Descriptor\tUnits\tScale\t2022\t2023\tEstimates Start After
KEN\tNGDP_R\tKenya\tGDP\tNational currency\tBillions\t9,851.329\tn/a\t2022
KEN\tNGDP_RPCH\tKenya\tGDP\tPercent change\t\t4.846\t--\t2022

International Monetary Fund, World Economic Outlook Database, October 2024
"""
IMF_WIDE = """DATASET,SERIES_CODE,OBS_MEASURE,COUNTRY,INDICATOR,FREQUENCY,SCALE,2024,2024-Q1,2024-M03
IMF.STA:CPI,KEN.CPI.A,OBS_VALUE,Kenya,CPI,Annual,Units,140.5,,
IMF.STA:CPI,KEN.CPI.Q,OBS_VALUE,Kenya,CPI,Quarterly,Units,,138,
IMF.STA:CPI,KEN.CPI.M,OBS_VALUE,Kenya,CPI,Monthly,Units,,,139
"""
IMF_LONG = """COUNTRY,INDICATOR,FREQUENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS
Kenya,CPI,Quarterly,2024Q1,138,A
Kenya,CPI,Quarterly,2024Q2,139.5,P
"""
H15 = """"Series Description","Market yield at 3-month","Market yield at 1-year","Market yield at 3-year"
"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year"
"Multiplier:","1","1","1"
"Currency:","NA","NA","NA"
"Unique Identifier: ","H15/H15/RIFLGFCM03_N.B","H15/H15/RIFLGFCY01_N.B","H15/H15/RIFLGFCY03_N.B"
"Time Period","RIFLGFCM03_N.B","RIFLGFCY01_N.B","RIFLGFCY03_N.B"
2024-12-24,4.40,4.20,4.30
2024-12-25,ND,ND,ND
"""
CANADA = """"TERMS AND CONDITIONS"
"See the website"

"SERIES"
"id","label","description"
"FXUSDCAD","USD/CAD","US dollar to Canadian dollar daily exchange rate"

"OBSERVATIONS"
"date","FXUSDCAD"
"2024-12-24","1.4386"
"""
TREASURY = 'Date,"1 Mo","3 Mo","6 Mo","1 Yr","2 Yr","10 Yr"\n01/02/2025,4.45,4.36,4.25,4.1,4.3,4.9\n'
FRED = "observation_date,DEXJPUS,DEXUSEU\n2024-12-24,157.25,1.04\n2024-12-25,.,\n"


def read(kind, file, **mapping):
    return work.read(kind, file.encode() if isinstance(file, str) else file, "bcdata.sgs.433.csv", mapping)


def records(table, *names):
    assert table.errors == []
    cells = ([row.values[name] for name in names] for row in table.rows)
    return [" ".join(str(cell[0] if isinstance(cell, list) else cell) for cell in row) for row in cells]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (DATABANK, ["GDP 2021-12-31 100", "Prices 2021-12-31 7.5", "Prices 2022-12-31 8"]),
        (
            OUTLOOK.encode("utf-16-le"),
            ["GDP, National currency 2022-12-31 9851.329", "GDP, Percent change 2022-12-31 4.846"],
        ),
        (IMF_WIDE, ["CPI, Annual 2024-12-31 140.5", "CPI, Quarterly 2024-03-31 138", "CPI, Monthly 2024-03-31 139"]),
        (IMF_LONG, ["CPI 2024-03-31 138", "CPI 2024-06-30 139.5"]),
        (FRED, ["DEXJPUS 2024-12-24 157.25", "DEXUSEU 2024-12-24 1.04"]),
        ("DATE,GDPC1\n2024-01-01,23053.545", ["GDPC1 2024-01-01 23053.545"]),
        (CANADA, ["FXUSDCAD 2024-12-24 1.4386"]),
        ('"data";"valor"\n"01/02/2024";"0,830"', ["bcdata.sgs.433 2024-02-01 0.830"]),
        ("Data;433 - IPCA\n02/2024;0,83\nFonte;IBGE", ["433 - IPCA 2024-02-29 0.83"]),
        (",Jan 2024,février 2024\nOil,80,81", ["Oil 2024-01-31 80", "Oil 2024-02-29 81"]),
        ("Tahun,PDB\n2020,2010\n2021,2050", ["PDB 2020-12-31 2010", "PDB 2021-12-31 2050"]),
        ("series,date,value\nA,2021,1\nA,2022Q1,2\nA,2023,..\nA,2024-M02,3",
         ["A 2021-12-31 1", "A 2022-03-31 2", "A 2024-02-29 3"]),
        (xlsx([["Notes"], ["See the next sheet"]], [["Series", 2021, 2022], ["A", 1, 2]]),
         ["A 2021-12-31 1", "A 2022-12-31 2"]),
    ],
    ids=lambda value: "",
)  # fmt: skip
def test_series_load_with_no_mapping(file, expected):
    assert records(read("series", file), "series", "date", "value") == expected


def test_a_choice_of_series_is_offered_and_answered():
    table = read("series", WORLD_BANK)
    assert table.choices == {"Country Name": ["Ghana", "Kenya"]}
    assert '"Ghana", "Kenya"' in said(table.errors)
    table = read("series", WORLD_BANK, only={"Country Name": "kenya"}, constants={"series": "GDP"})
    assert records(table, "series", "date", "value") == ["GDP 2021-12-31 100", "GDP 2022-12-31 104.25"]
    named = {"constants": {"series": "Yen"}}
    assert read("series", FRED, **named).choices == {"Series": ["DEXJPUS", "DEXUSEU"]}
    assert records(read("series", FRED, only={"Series": "DEXJPUS"}, **named), "value") == ["157.25"]
    assert read("series", "country,series,date,value\nA,GDP,2021,1\nB,GDP,2021,2").choices == {"country": ["A", "B"]}


def test_an_error_names_the_files_own_row_and_column():
    table = read("series", WORLD_BANK.replace("104.25", "1o4"), only={"Country Code": "KEN"})
    assert places(table.errors) == [(7, "value")]
    assert 'column F ("2022")' in said(table.errors)
    assert "column C" in said(read("series", "Series,2021,2021\nA,1,2").errors)


def test_financial_years_need_their_last_day():
    file = "Series,2010-11,2011-12\nGDP,1,2"
    assert "financial year" in said(read("series", file).errors)
    assert records(read("series", file, constants={"date": "2024-06-30"}), "date") == ["2011-06-30", "2012-06-30"]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (FRED, ["USD JPY 157.25", "EUR USD 1.04"]),
        (CANADA, ["USD CAD 1.4386"]),
        ('"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n"2024-12-24","24 Dec 2024","1.0395"',
         ["EUR USD 1.0395"]),
        ("KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,UNIT\nEXR.D.GBP.EUR.SP00.A,D,GBP,EUR,2024-12-24,0.83,GBP",
         ["EUR GBP 0.83"]),
        ("DATE,XUDLUSS,IUDBEDR\n24 Dec 2024,1.2545,4.75", ["GBP USD 1.2545"]),
        ("24122024;220;A;USD;6,1535;6,1541;1,0000;1,0000", ["USD BRL 6.1541"]),
        ('cotacaoCompra,cotacaoVenda,dataHoraCotacao\n"6,1535","6,1541",2024-12-24 13:05:30.1', ["USD BRL 6.1541"]),
        ("Country Name,Indicator Name,2024-12-24\nKenya,Official exchange rate (LCU per US$),129.3", ["USD KES 129.3"]),
    ],
    ids=lambda value: "",
)  # fmt: skip
def test_rates_go_the_way_that_their_codes_say(file, expected):
    table = read("exchange_rates", file)
    assert records(table, "currency", "base", "rate") == expected
    assert set(records(table, "date")) == {"2024-12-24"}


def test_rates_whose_currencies_are_not_stated_are_asked_about():
    assert places(read("exchange_rates", "Date,USD/KES\n2024-12-24,129.3").errors) == [(1, "currency")]
    assert read("exchange_rates", "date,currency,Buy,Sell\n2024-12-24,EUR,1.1,1.2").choices == {
        "Series": ["Buy", "Sell"]
    }
    # A constant cannot turn a known series upside down.
    table = read("exchange_rates", FRED, constants={"currency": "JPY"})
    assert records(table, "currency", "base", "rate") == ["USD JPY 157.25"]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (H15, ["2024-12-24 USD 1 4.20", "2024-12-24 USD 3 4.30"]),
        (TREASURY, ["2025-01-02 USD 1 4.1", "2025-01-02 USD 2 4.3", "2025-01-02 USD 10 4.9"]),
        ("KEY,TIME_PERIOD,OBS_VALUE\nYC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_2Y,2024-12-24,2.01", ["2024-12-24 EUR 2 2.01"]),
        ("Date;Devise;1 an\n24/12/2024;XOF;6,5", ["2024-12-24 XOF 1 6.5"]),
        ("date,currency,tenor,rate\n2024-12-24,KES,6M,9\n2024-12-24,KES,24M,11", ["2024-12-24 KES 2 11"]),
    ],
    ids=lambda value: "",
)
def test_curves_load_by_their_terms(file, expected):
    assert records(read("discount_curves", file), "date", "currency", "year", "spot_percent") == expected


def test_an_overnight_rate_is_a_flat_index():
    table = read("index_curves", "DATE,SOFR,IUDSOIA\n2024-12-24,4.4,4.7")
    assert records(table, "index", "rate_percent") == ["SOFR 4.4", "SONIA 4.7"]


@pytest.mark.parametrize("gap", ["", ".", "..", "ND", "n/a"])
@pytest.mark.parametrize(
    ("kind", "top"),
    [("exchange_rates", "currency,date,rate"), ("discount_curves", "currency,date,rate"),
     ("series", "series,date,value"), ("loss_history", "event,date,loss")],
)  # fmt: skip
def test_a_row_with_no_figure_is_skipped_with_a_warning(kind, top, gap):
    table = read(kind, f"{top}\nEUR,2024-12-24,2\nEUR,2024-12-25,{gap}\nEUR,2024-12-26,3")
    assert (records(table, "date"), table.skipped) == (["2024-12-24", "2024-12-26"], 1)
    assert [warning.row for warning in table.warnings] == [3]


def test_downloads_are_stored(analyst):
    for created in (1, 0):
        assert analyst.upload(TREASURY, kind="discount_curves")["created"] == created
    (curve,) = analyst.rows("discount-curves/")
    assert curve["spot_percent"] == ["4.1", "4.3", "4.375", "4.45", "4.525", "4.6", "4.675", "4.75", "4.825", "4.9"]
    assert analyst.upload(DATABANK, kind="series")["created"] == 3
    assert 'column B ("DEXJPUS")' in analyst.upload(FRED.replace("157.25", "0"), 400, kind="exchange_rates")["error"]


def test_a_rate_for_a_hundred_units_becomes_a_rate_for_one(analyst):
    files = [
        ("date,currency,unit,rate\n2024-01-01,KRW,100,0.068", {}),
        ("date,currency,Rate per 100\n2024-01-02,KRW,0.068", {}),
        ("date,KRW (100)\n2024-01-03,0.068", {"constants": {"quotation": "in_base"}}),
        ("date,currency,nominal,rate\n2024-01-04,KRW,100,0.068", {"currencies": {"KRW": "100 KRW"}}),
        ("date,USD per 100 KRW\n2024-01-05,0.068", {}),
    ]
    for file, mapping in files:
        analyst.upload(file, kind="exchange_rates", mapping=mapping)
    assert [(row["currency"], row["rate"]) for row in analyst.rows("exchange-rates/")] == [("KRW", "0.00068")] * 5
