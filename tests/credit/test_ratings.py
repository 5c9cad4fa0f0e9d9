"""Scorecards, the rating committee, and the grade's way into a valuation."""

import io
from datetime import date

import openpyxl
import pytest
from django.db import IntegrityError, transaction

from clregister.credit import alerts
from clregister.risk.models import Rating
from tests.credit.tools import CARD, COMPANY, company, grade, ratio, score
from tests.support import Caller, form_data, messages


def proposed(analyst, **data):
    route = f"rating-reviews/{score(analyst)['id']}/"
    analyst.post(f"{route}propose/", {"effective_date": "2020-12-31", **data}, 200)
    return route


def test_the_starting_cards_are_sound_and_chosen_by_sector(analyst):
    party, cards = company(analyst), analyst.rows("scorecards/")
    assert {card["name"] for card in cards} == {
        "Energy",
        "Transport",
        "General corporate",
        "Development finance institution",
    }
    for card in cards:
        assert analyst.patch(f"scorecards/{card['id']}/", card)["id"] == card["id"]
        address = f"/risk/scorecards/{card['id']}/"
        assert analyst.pages.post(f"{address}edit/", form_data(analyst.page(f"{address}edit/")))["Location"] == address
    for sector, name in (("", "General+corporate"), ("AVIATION", "Transport")):
        analyst.patch(f"parties/{party}/", {"sector": sector})
        assert f"scorecard={name}&" in analyst.pages.post("/risk/reviews/start/", {"beneficiary": COMPANY})["Location"]


@pytest.mark.parametrize(
    ("ratios", "words"),
    [
        (CARD["ratios"][:1], "add up to 70%"),
        ([CARD["ratios"][0]] * 2, "more than once"),
        ([ratio("current_ratio", "60", "1 2 3 4 5 6 7 8")], "must be below"),
    ],
)
def test_an_unsound_card_is_refused(analyst, ratios, words):
    assert words in str(messages(analyst.post("scorecards/", CARD | {"ratios": ratios}, 400)))


def test_a_change_adds_a_version_and_past_scores_keep_theirs(analyst):
    company(analyst)
    review = score(analyst)
    route = f"scorecards/{review['scorecard_id']}/"
    assert analyst.patch(route, {"note": "Reviewed"})["version"] == 2
    analyst.patch(route, {"note": "Again"}, 412)
    assert [card["note"] for card in analyst.rows("scorecards/?name=Small")] == ["Reviewed", ""]
    assert analyst.get(f"rating-reviews/{review['id']}/")["scorecard_id"] == review["scorecard_id"]
    assert "name" in messages(analyst.post("scorecards/", CARD | {"name": "small"}, 400))


def test_the_score_its_parts_and_what_would_move_it(analyst):
    company(analyst)
    review = score(analyst)
    # 0.4 x 4 + 0.3 x 5 + 0.3 x 6. The grade is 4 below 4.5, and 6 from 5.5.
    assert (review["result"]["score"], review["scorecard_grade"]) == (4.9, 5)
    assert [
        (line["contribution"], *line["to_upgrade"].values(), *line["to_downgrade"].values())
        for line in review["result"]["lines"]
    ] == [(1.6, 2, None, 6, None), (1.5, 3, 1.8, 7, 0.85), (1.8, 4, 3, 8, 9)]
    page = analyst.page(f"/risk/reviews/{review['id']}/")
    assert all(words in page for words in ("at least 1.80×", "below 0.85×", "at most 3.00×", "above 9.00×"))


def test_a_missing_ratio_is_reported_and_its_weight_goes_to_the_others(analyst):
    company(analyst, current_liabilities=None)
    result = score(analyst)["result"]
    assert (result["missing"], result["missing_weight"], result["score"]) == (["Current ratio"], 0.3, 5.2)


def test_a_confirmed_grade_enters_the_next_valuation(four_eyes, admin, analyst, approver):
    admin.patch("settings/", {"four_eyes": False})
    company(analyst)
    grade(analyst, 7)
    route = proposed(analyst)
    admin.patch("settings/", {"four_eyes": True})
    # 1,000, 750, 500 and 250 are owed in the four years.
    assert analyst.figures()["expected_loss"] == pytest.approx(158.94 + 88.2 + 36.695 + 17.5525, abs=0.006)
    peer = Caller("peer", "analyst")
    assert "comment" in messages(peer.post(f"{route}views/", {"grade": 6}, 400))
    peer.post(f"{route}views/", {"grade": 4, "comment": "Too harsh"}, 200)
    peer.post(f"{route}views/", {"grade": 5}, 200)
    done = approver.post(f"{route}confirm/", {}, 200)
    assert (done["status"], done["review_date"], [view["grade"] for view in done["views"]]) == (
        "confirmed",
        "2021-12-31",
        [5],
    )
    assert analyst.figures()["expected_loss"] == pytest.approx(11.1 + 15.8325 + 9.77 + 5.735, abs=0.006)
    assert analyst.figures("2020-12-31")["grade"] == 5


def test_each_step_is_for_its_own_person_in_its_own_turn(admin, approver):
    both, peer = Caller("both", "analyst", "approver"), Caller("peer", "analyst")
    company(both)
    route = f"rating-reviews/{score(both)['id']}/"
    score(peer, expect=409)
    approver.post(f"{route}confirm/", {}, 409)
    peer.post(f"{route}views/", {"grade": 5}, 409)
    peer.post(f"{route}propose/", {"effective_date": "2020-12-31"}, 403)
    assert "rationale" in messages(both.post(f"{route}propose/", {"effective_date": "2020-12-31", "grade": 4}, 400))
    both.post(f"{route}propose/", {"effective_date": "2020-12-31"}, 200)
    assert [len(alerts.waiting_for(who.user)) for who in (peer, approver, admin)] == [1, 1, 0]
    both.patch(route, {"scores": [{"factor": "Management", "score": 1}]}, 409)
    both.post(f"{route}views/", {"grade": 5}, 403)
    admin.patch("settings/", {"four_eyes": True})
    both.post(f"{route}confirm/", {}, 403)
    assert "reason" in messages(approver.post(f"{route}confirm/", {"grade": 6}, 400))
    assert approver.rows("ratings/") == []
    assert approver.post(f"{route}confirm/", {"grade": 6, "reason": "Drought"}, 200)["status"] == "overridden"
    approver.post(f"{route}confirm/", {}, 409)
    assert [(row["grade"], row["note"], row["confirmed_by"]) for row in peer.rows("ratings/")] == [
        (6, "Drought", "approver")
    ]


def test_accounts_that_changed_must_be_scored_again(analyst, approver):
    company(analyst)
    route = proposed(analyst)
    analyst.patch(f"financial-statements/{analyst.rows('financial-statements/')[0]['id']}/", {"operating_costs": "999"})
    assert "scored again" in approver.post(f"{route}confirm/", {}, 409)["detail"]
    approver.post(f"{route}reject/", {"reason": "Restated"}, 200)
    assert score(analyst)["scorecard_grade"] == 6


def test_the_committees_grade_cannot_be_changed_by_any_road(analyst, approver):
    company(analyst)
    route = f"ratings/{approver.post(f'{proposed(analyst)}confirm/', {}, 200)['rating']}/"
    assert "committee" in messages(analyst.patch(route, {"grade": 1}, 400))["grade"]
    analyst.delete(route, 409)
    for kind, text in (
        ("ratings", f"beneficiary,grade,date\n{COMPANY},1,2020-12-31\n"),
        ("liabilities", "reference,rating,rating_date\nG1,1,2020-12-31\n"),
    ):
        assert "committee" in analyst.upload(text, 400, kind=kind)["errors"][0]["message"]
    with pytest.raises(IntegrityError), transaction.atomic():
        Rating.objects.update(grade=1)


def test_early_warnings(analyst):
    company(analyst)
    grade(analyst, 4, "2020-01-01")
    grade(analyst, 5, "2021-03-01")
    grade(analyst, 5, "2021-09-01", review_date="2022-01-01")
    for day, spread in (("2021-02-01", 200), ("2021-06-01", 249), ("2021-12-01", 250)):
        analyst.post("spreads/", {"beneficiary": COMPANY, "date": day, "maturity_years": 5, "spread_bp": spread})

    def kinds(*day):
        return {signal.kind for signal in alerts.warnings_on(date(*day))}

    assert (kinds(2020, 12, 31), kinds(2021, 1, 2), kinds(2021, 7, 1)) == (set(), {"review"}, {"downgrade"})
    assert (kinds(2021, 12, 1), kinds(2022, 3, 1), kinds(2025, 1, 1)) == ({"downgrade", "spread"}, {"review"}, set())


def test_a_line_ministry_reaches_no_rating(analyst, approver, agency):
    party = company(analyst)
    liability = analyst.rows("liabilities/")[0]["id"]
    analyst.patch(f"liabilities/{liability}/", {"ministry": "Energy"})
    approver.post(f"{proposed(analyst, rationale='SECRET')}confirm/", {}, 200)
    analyst.post(
        "agency-ratings/", {"beneficiary": COMPANY, "agency": "Moody's", "date": "2020-01-01", "rating": "caa3"}
    )
    addresses = [
        f"/register/parties/{party}/",
        f"/register/{liability}/",
        "/register/?sort=grade",
        "/register/parties/",
    ]
    assert all(word in analyst.page(addresses[0]) for word in ("SECRET", "Ba2", "Caa3"))
    seen = [agency.page(address) for address in addresses]
    seen += [agency.download(f"/register/{part}?export=table.csv").decode() for part in ("", "parties/")]
    seen += [
        agency.pages.get(f"{addresses[0]}?export={name}.csv").getvalue().decode()
        for name in ("grades", "reviews", "agencies", "ratios", "exposure")
    ]
    seen += [str(agency.get(route)) for route in ("parties/", "changes/", f"liabilities/{liability}/history/")]
    assert [word for word in ("SECRET", "Ba2", "Caa3", "EBITDA") if word in " ".join(seen)] == []
    sheets = openpyxl.load_workbook(io.BytesIO(agency.download(f"{addresses[0]}?export=all.xlsx"))).sheetnames
    assert not {"grades", "reviews", "agencies", "spreads", "ratios", "exposure"} & set(sheets)
