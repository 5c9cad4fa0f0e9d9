"""One search over everything that a reader may see."""

from urllib.parse import urlencode

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.committee.office import request
from tests.security.tools import bearer
from tests.support import Caller, loan, messages


def found(caller, words, **more):
    return [(row["type"], row["title"]) for row in caller.rows(f"search/?{urlencode({'q': words, **more})}")]


def note(caller, liability, text, filename, internal):
    data = {"liability": liability, "text": text, "internal": internal, "file": SimpleUploadedFile(filename, b"x")}
    assert caller.api.post("/api/v1/notes/", data).status_code == 201


SPELLINGS = {
    "Société Électrique": ["societe electrique", "ÉLECTRIQUE SOCIÉTÉ", "e\u0301lec"],
    "Plain Energie": ["plain énergie"],
    "Straßenbau Köln": ["strassenbau koln", "STRASSE", "straße"],
    "Cœur d’Ivoire": ["coeur d'ivoire"],
    "İstanbul Işık": ["istanbul isik"],
    "Łódź Søndre": ["lodz sondre"],
    "Điện lực Việt Nam": ["dien luc viet"],
    "Ẹ́kọ́ Water": ["eko water"],
    "ЭНЕРГОСБЫТ Ёлка": ["энергосбыт елка"],
    "Δημόσιος Σταθμός": ["ΔΗΜΟΣΙΟΣ", "σταθμοσ"],
    "شَرِكَة المياه": ["شركة"],
    "한국전력 東京ガス": ["한국", "京ガス"],
    r"100% [a-z]^ (x|y) b\d_": ["100%", "[a-z]^", "(x|y)", r"b\d_", "%", "\\", "^", "_"],
}


def test_a_name_is_found_in_any_case_with_or_without_accents_and_signs_are_only_signs(analyst):
    for name in SPELLINGS:
        analyst.post("parties/", {"name": name})
    for name, spellings in SPELLINGS.items():
        for words in spellings:
            assert found(analyst, words) == [("party", name)], words
    for words in ("", "  ", ".*", "s_ciete", "societe water", "\u0301", "😀", "x" * 200, "ss" * 100):
        assert found(analyst, words) == [], words


@pytest.fixture
def records(analyst, agency):
    ours = analyst.add(loan("G1", title="Turbines", beneficiary="Énergie SA", creditor="Nordbank", ministry="Energy"))
    theirs = analyst.add(loan("G2", title="Rails", beneficiary="Energie Rail", ministry="Transport"))
    note(analyst, ours, "Energie pays late", "energie-letter.pdf", False)
    note(analyst, ours, "Energie is weak", "energie-grade.pdf", True)
    note(analyst, theirs, "Energie Rail's tariff", "energie-rail.pdf", False)
    analyst.post("applications/", request(title="Energie depot", ministry="Transport"))
    return ours, agency.post("applications/", request(title="New dam", beneficiary="Énergie SA"))["id"]


def test_each_role_and_token_finds_only_what_it_may_open(records, admin, analyst, agency):
    liability, application = records
    own = [
        ("party", "Énergie SA"),
        ("liability", "G1 Turbines"),
        ("application", f"A-{application} New dam"),
        ("note", "Energie pays late"),
        ("document", "energie-letter.pdf"),
    ]
    assert found(agency, "energie") == own
    assert [kind for kind, _title in found(analyst, "energie")] == [
        *["party"] * 2 + ["liability"] * 2 + ["application"] * 2 + ["note"] * 3 + ["document"] * 3
    ]
    assert found(Caller("nobody", "agency"), "energie") == []
    assert found(agency, "nordbank turb") == [("liability", "G1 Turbines")]
    assert found(agency, f"a-{application}") == [own[2]]
    assert agency.rows("search/?q=turbines")[0].items() >= {"id": liability, "url": f"/register/{liability}/"}.items()
    for row in agency.rows("search/?q=energie"):
        assert row["title"].split()[-1] in agency.page(row["url"])
    page = agency.page("/search/?q=energie")
    assert [title for _kind, title in own if title not in page] == []
    assert [word for word in ("Rail", "weak", "energie-grade", "depot") if word in page] == []

    def with_token(*areas):
        client = bearer(admin.post("tokens/", {"user": "analyst", "areas": areas})["token"])
        answer = client.get("/api/v1/search/?q=energie")
        return {row["type"] for row in answer.json()["results"]} if answer.status_code == 200 else answer.status_code

    assert with_token("register") == {"party", "liability", "note", "document"}
    assert with_token("committee", "fees") == {"application"}
    assert with_token("fees") == 403
    assert 'name="q"' in agency.page("/home/")
    assert 'name="q"' not in admin.page("/home/")


def test_results_come_in_pages_with_the_exact_name_first_and_bad_input_is_named(analyst):
    rows = [loan(reference, title="<b>Z9</b>") for reference in ("Z9", *(f"G{n:02}" for n in range(11)))]
    analyst.post("liabilities/bulk/", {"liabilities": rows}, 200)
    analyst.post("parties/", {"name": "Z9 Holdings"})
    assert [title[:3] for _kind, title in found(analyst, "z9", page_size=3)] == ["Z9 ", "Z9 ", "G00"]
    assert [title[:3] for _kind, title in found(analyst, "z9", page_size=5, page=3)] == ["G08", "G09", "G10"]
    assert found(analyst, "z9", type="party") == [("party", "Z9 Holdings")]
    page = analyst.page("/search/?q=<b>z9")
    assert ("Results 1 to 10 of 12" in page, "G10" in page, "<b>" in page) == (True, False, False)
    assert "G10" in analyst.page("/search/?q=z9&type=liability&page=x")
    assert "Nothing that you may see" in analyst.page("/search/?q=absent")
    for query, cause in (("q=a%00", "control"), ("q=" + "a+" * 13, "12 words"), ("q=a&type=run", "party, liability")):
        assert cause in " ".join(messages(analyst.get(f"search/?{query}", 400)).values())
        assert cause in analyst.page(f"/search/?{query}", 400)


def test_a_liability_is_found_by_its_approval(analyst):
    analyst.add(loan("G1", approval_reference="Cabinet minute 114/2020"))
    assert [kind for kind, _title in found(analyst, "114/2020")] == ["liability"]
