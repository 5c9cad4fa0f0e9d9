"""Histories and models' tables, from files to studies."""

import pytest
from pytest import approx

from tests.disasters.tools import REQUEST, finished
from tests.support import messages

# Invented, with the faults of a public list: titles, compact dates, millions, a quoted comma, and a quiet year.
EVENTS = """Billion-Dollar Disasters of an Invented Land from 2001-2004,,,,,,
Cost values are in millions of dollars,,,,,,
Name,Disaster,Begin Date,End Date,CPI-Adjusted Cost,Unadjusted Cost,Deaths
"Storms, Hail (April 2001)",Severe Storm,20010410,20010417,100,70.8,7
Winter Floods,Flooding,20011228,20020105,200,150,0
Spring Floods,Flooding,20030301,20030302,99.5,80,1
Late Frost,Freeze,20040501,20040502,0.5,0.4,0
"""
WHEN = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId"
MOMENTS = f"""{WHEN},SampleType,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss
1,0.250000,7,1,1,1,0,0,1,1,1.0,90.00,0,500
1,0.250000,7,1,1,1,0,0,1,2,1.0,100.00,5,500
1,0.250000,8,1,6,1,0,0,1,1,1.0,190.00,0,500
1,0.250000,8,1,6,1,0,0,1,2,1.0,200.00,5,500
3,0.250000,7,3,1,1,0,0,1,1,1.0,80.00,0,500
3,0.250000,7,3,1,1,0,0,1,2,1.0,100.00,5,500
"""
SAMPLES = f"""{WHEN},SampleId,Loss,ImpactedExposure
1,0.5,7,1,1,1,0,0,1,-1,999,1
1,0.5,7,1,1,1,0,0,1,1,40,1
1,0.5,7,1,1,1,0,0,2,1,20,1
1,0.5,7,1,1,1,0,0,1,2,100,1
"""


def summary(caller, query=""):
    (table,) = caller.rows("loss-tables/")
    return caller.get(f"loss-tables/{table['id']}/summary/{query}")


def said(report, sort="warnings"):
    return " ".join(problem["message"] for problem in report[sort])


def test_a_public_list_of_events_imports_unedited_and_drives_a_study(analyst):
    report = analyst.upload(EVENTS, kind="loss_history")
    assert report["created"] == 4
    assert "units of 1,000,000 USD" in said(report)
    assert "years 2001 to 2004 are counted" in said(report)
    found = summary(analyst)
    assert [year["loss"] for year in found["years"]] == ["300.00", "0.00", "99.50", "0.50"]
    assert (found["mean"], found["unit"], found["perils"]) == ("100.00", 10**6, ["Flooding", "Freeze", "Severe Storm"])
    assert summary(analyst, "?peril=flooding&from_year=2002")["mean"] == "33.17"
    study = finished(analyst, REQUEST | {"loss": {"table": "Losses of 2001 to 2004", "share_percent": 10}})
    assert analyst.get(f"disaster-studies/{study['id']}/figures/")["loss"]["expected"] == "10000000.00"
    assert "A history of 4 years" in study["warnings"][-1]


def test_quiet_years_at_the_end_count_once_the_span_is_given(analyst):
    analyst.upload("year;loss\n1;100\n1;200\n3;100\n", kind="loss_history", mapping={"constants": {"last_year": 4}})
    found = summary(analyst)
    assert [year["loss"] for year in found["years"]] == ["300.00", "0.00", "100.00", "0.00"]
    assert (found["mean"], found["deviation"], found["chance_of_no_loss"]) == ("100.00", "141.42", 0.5)


@pytest.mark.parametrize(("kind", "content"), [("loss_history", EVENTS), ("period_losses", SAMPLES)])
def test_importing_twice_or_our_own_export_changes_nothing(analyst, auditor, kind, content):
    analyst.upload(content, kind=kind)
    (table,) = analyst.rows("loss-tables/")
    exports = [analyst.download(f"/disasters/losses/{table['id']}/?export=table.{ext}") for ext in ("csv", "xlsx")]
    for file in (content, *exports):
        report = analyst.upload(file, kind=kind)
        assert (report["created"], report["updated"], report["unchanged"]) == (0, 0, table["row_count"])
    assert analyst.rows("loss-tables/") == [table]
    assert len(analyst.rows(f"loss-tables/{table['id']}/rows/")) == table["row_count"]
    assert [entry["actor"] for entry in auditor.rows("audit/?table=disasters_losstable")] == ["analyst"]


def test_a_file_replaces_a_table_only_by_its_name_and_leaves_studies_alone(analyst):
    analyst.upload("Table,Year,Loss\nFloods,2001,10\nFloods,2002,30\n", kind="loss_history")
    study = finished(analyst, REQUEST | {"loss": {"table": "Floods"}})
    assert analyst.upload("Table,Year,Loss\nFloods,2003,70\n", kind="loss_history")["updated"] == 1
    assert summary(analyst)["years"] == [{"year": 2003, "loss": "70.00"}]
    for loss in (1, 2):
        analyst.upload(f"Year,Loss\n2003,{loss}\n", kind="loss_history")
    assert [table["name"][-4:] for table in analyst.rows("loss-tables/")] == ["oods", "2003", " (2)"]
    assert analyst.get(f"disaster-studies/{study['id']}/") == study


def test_sample_types_are_never_added(analyst):
    report = analyst.upload(MOMENTS, kind="period_losses", mapping={"constants": {"table": "Model"}})
    assert (report["skipped"], summary(analyst)["mean"], summary(analyst)["chance_of_no_loss"]) == (3, "100.00", 0.5)
    assert "Only sample type 2" in said(report)
    assert "EventId" not in said(report)
    analyst.upload(MOMENTS, kind="period_losses", mapping={"constants": {"table": "Model"}, "only": {"SampleType": 1}})
    assert summary(analyst)["mean"] == "90.00"
    assert finished(analyst, REQUEST | {"loss": {"table": "Model"}})["results"]


def test_each_sample_is_a_year_of_its_own_and_statistics_are_left_out(analyst):
    analyst.upload(SAMPLES, kind="period_losses")
    found = summary(analyst)
    # Losses of 60 and 100 each have a chance of a quarter.
    assert (found["mean"], [point["loss"] for point in found["observed"][:2]]) == ("40.00", ["0.00", "100.00"])


def test_the_number_of_periods_goes_before_rounded_weights(analyst):
    analyst.upload("Period,PeriodWeight,Loss\n5,0.000033,300000\n", kind="period_losses")
    (table,) = analyst.rows("loss-tables/")
    assert summary(analyst)["mean"] == "9.90"
    analyst.patch(f"loss-tables/{table['id']}/", {"periods": 30_000})
    assert summary(analyst)["mean"] == "10.00"
    refused = analyst.patch(f"loss-tables/{table['id']}/", {"periods": 300_000}, 400)
    assert "0.000033, which is not 1 in 300000" in messages(refused)["periods"]


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        ("loss_history", "year,loss\n2001,-5\n", "less than 0"),
        ("loss_history", "year,loss\n,5\n", "a year or a date"),
        ("loss_history", "year,loss\n2001,\n", "required"),
        ("loss_history", "year,loss\n201,5\n2001,5\n", "from 201 to 2001"),
        ("loss_history", "year,loss,currency\n2001,5,USD\n2002,5,EUR\n", "an earlier row has “USD”"),
        ("loss_history", "year,loss,first_year\n2001,5,2002\n", "2001 or earlier"),
        ("period_losses", "Period,Loss\n1,5\n", "no weights"),
        ("period_losses", "Period,PeriodWeight,Loss\n1,0.6,5\n2,0.6,5\n", "add up to 1.2"),
        ("period_losses", "Period,PeriodWeight,Loss\n1,0.1,5\n1,0.2,5\n", "another weight"),
        ("period_losses", "Period,PeriodWeight,Loss\n1,0.1,5\n2,,5\n", "Period 2 has no weight"),
        ("period_losses", "Period,PeriodWeight,Quantile,Loss\n1,0.1,0.5,5\n", "Quantiles"),
        ("period_losses", "Period,PeriodWeight,SampleId,Loss\n1,0.1,-5,5\n", "No row holds"),
        ("period_losses", "Period,PeriodWeight,SampleId,Loss\n1,0.1,1,5\n1,0.1,,5\n", "some have none"),
        ("period_losses", "Period,PeriodWeight,Loss,Periods\n1,0.1,5,100\n", "not 1 in 100"),
        ("period_losses", "Period,PeriodWeight,MeanLoss,Samples\n1,0.1,5,10\n", "means over the samples"),
        ("period_losses", "Period,PeriodWeight,SampleId,Loss,Samples\n1,0.1,-1,5,10\n", "means over the samples"),
    ],
)
def test_a_faulty_file_is_refused_whole(analyst, kind, content, words):
    assert words in said(analyst.upload(content, 400, kind=kind), "errors")
    assert analyst.rows("loss-tables/") == []


def test_an_unreadable_cell_causes_no_false_error_in_another_row(analyst):
    report = analyst.upload("Period,PeriodWeight,Loss\n1,x,5\n1,0.2,5\n", 400, kind="period_losses")
    assert [error["row"] for error in report["errors"]] == [2]


def test_a_history_can_be_typed_and_its_page_shows_the_fits(analyst):
    table = analyst.post("loss-tables/", {"name": "Typed", "first_year": 2020, "yearly_losses": [300, 0, 100, 0]})
    assert (table["last_year"], summary(analyst)["mean"]) == (2023, "100.00")
    assert [fit["distance"] for fit in summary(analyst)["fits"]] == [approx(0.35, abs=0.05)] * 2
    assert "is the better fit" in analyst.page(f"/disasters/losses/{table['id']}/")
    assert "has no peril" in analyst.page(f"/disasters/losses/{table['id']}/?peril=x")
    assert (
        "2023 or later" in messages(analyst.patch(f"loss-tables/{table['id']}/", {"last_year": 2021}, 400))["last_year"]
    )


def test_with_four_eyes_a_table_waits_for_approval(analyst, approver, four_eyes):
    change = analyst.upload(EVENTS, 202, kind="loss_history")["change"]
    assert analyst.rows("loss-tables/") == []
    approver.post(f"changes/{change}/approve/", expect=200)
    assert summary(analyst)["mean"] == "100.00"
