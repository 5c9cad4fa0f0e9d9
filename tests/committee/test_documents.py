"""An application's documents, and its amount."""

import re

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.committee.office import Office, request
from tests.support import Caller, messages


def attach(caller, pk, name, expect=201, content=b"Terms.", **fields):
    file = {"file": SimpleUploadedFile(name, content)} if name else {}
    response = caller.api.post(f"/api/v1/applications/{pk}/documents/", file | fields)
    assert response.status_code == expect, response.content
    return response.json()


def test_a_ministry_attaches_to_its_own_application_and_sees_only_what_is_shared(analyst, agency):
    pk, other = (caller.post("applications/", request())["id"] for caller in (agency, analyst))
    page, outsider = f"/committee/applications/{pk}/", Caller("outsider", "agency", ministry="Transport")
    own = attach(agency, pk, "deed-draft.pdf", internal="true", description="The <draft>")
    secret = attach(analyst, pk, "deed-opinion.pdf")
    sent = analyst.pages.post(f"{page}attach/", {"file": SimpleUploadedFile("deed-model.pdf", b"Model.")})
    assert sent["Location"] == f"{page}#documents"

    shared = ["deed-draft.pdf", "deed-model.pdf"]
    assert [row["filename"] for row in agency.rows(f"applications/{pk}/documents/")] == shared
    assert [row["title"] for row in agency.rows("search/?q=deed")] == shared
    assert re.findall(r"deed-\w+\.pdf", agency.page(page)) == shared
    assert "The &lt;draft&gt;" in analyst.page(page)
    assert len(analyst.rows(f"applications/{pk}/documents/")) == 3
    assert agency.download(f"{page}documents/{own['id']}/") == b"Terms."
    assert b"".join(analyst.send("GET", f"applications/{pk}/documents/{secret['id']}/").streaming_content) == b"Terms."
    assert "deed-opinion.pdf" in str(analyst.rows(f"applications/{pk}/history/"))

    for caller, application, document in ((agency, pk, secret), (outsider, pk, own), (analyst, other, own)):
        caller.get(f"applications/{application}/documents/{document['id']}/", 404)
        caller.page(f"/committee/applications/{application}/documents/{document['id']}/", 404)
    assert outsider.rows("search/?q=deed") == []
    attach(outsider, pk, "a.pdf", 404)
    attach(Caller("both", "agency", "committee", ministry="Transport"), pk, "a.pdf", 403)
    assert messages(attach(agency, pk, "", 400, description="None")) == {"file": "Choose a document."}
    assert "empty" in messages(attach(agency, pk, "a.pdf", 400, b""))["file"]
    assert "Choose a document." in agency.pages.post(f"{page}attach/", {}).content.decode()
    assert len(analyst.rows(f"applications/{pk}/documents/")) == 3


def test_the_list_and_the_page_give_one_amount_under_one_name(db):
    """Floors of 400 and 600 make 1,000, though the cap keeps the exposure to 300."""
    office, data = Office(), request(kind="revenue_guarantee")
    data["proposal"]["terms"] = {"floor": ["400", "600"], "forecast": ["500", "700"], "lifetime_cap": "300"}
    data["proposal"]["terms"]["volatility_percent"] = "20"
    pk = office.appraised(data)
    listed = office.agency.page("/committee/applications/")
    assert ("Nominal amount" in listed, ">1,000<" in listed) == (True, True)
    for reader in (office.agency, office.analyst):
        assert "Nominal amount</dt><dd><strong>USD 1,000<" in reader.page(f"/committee/applications/{pk}/")
    page = office.analyst.page(f"/committee/applications/{pk}/")
    assert re.search(r'"headline">USD 1,000.00</p>\s*<p[^>]*>Nominal amount', page)
    assert "Adds to exposure</dt><dd>USD +300.00" in page
