"""The first start, and the fiscal year's end as people write it."""

import pytest

from clregister.accounts.models import AuditEntry, CommandLine, Installation, User
from clregister.accounts.schemas import SettingsSchema
from clregister.accounts.services import settings_amend, user_save
from clregister.common.errors import Invalid
from clregister.register.services import parties
from tests.support import PASSWORD, form_data

ADDRESS = "/administration/first-start/"
TYPED = {"country": "Meridia", "reporting_currency": "kes", "fiscal_year_end": "30 June"}


def year_end(text):
    return SettingsSchema.clean({"reporting_currency": "USD", "fiscal_year_end": text})["fiscal_year_end"]


def test_the_year_end_is_read_as_people_write_it():
    june = "06-30|30 June|June 30|30th of june|Jun. 30th|30-Jun|30/6|6/30|30.06.|30-06|June|end of June|30 juin"
    spellings = dict.fromkeys((*june.split("|"), "30 de junio", "2025-06-30", "30 June 2025"), "06-30")
    spellings |= {"February": "02-28", "29 February": "02-29", "07-06": "07-06", "7/7": "07-07", "15 July": "07-15"}
    assert {text: year_end(text) for text in spellings} == spellings


@pytest.mark.parametrize(
    ("text", "cause"),
    [("6/7", "7 June or 6 July"), *((text, "not a day") for text in ("31 June", "13-13", "00-00", "soon", "6"))],
)
def test_a_year_end_that_is_wrong_or_in_doubt_is_refused(text, cause):
    with pytest.raises(Invalid, match=cause):
        year_end(text)


def submit(admin, **typed):
    return admin.pages.post(ADDRESS, form_data(admin.page(ADDRESS)) | TYPED | typed)


def test_one_form_sets_up_and_leads_the_new_analyst_to_the_import(admin):
    assert admin.pages.get("/")["Location"] == ADDRESS
    assert ADDRESS in admin.page("/home/")
    for typed, cause in (({}, "Choose a password"), ({"password": "short"}, "too short")):
        assert cause in submit(admin, username="amina", **typed).content.decode()
    assert (Installation.objects.count(), User.objects.count()) == (0, 1)

    assert submit(admin, username="amina", password=PASSWORD)["Location"] == "/imports/new/"
    assert "The register is set up" in admin.page("/imports/new/")
    assert admin.get("settings/").items() >= (TYPED | {"reporting_currency": "KES", "fiscal_year_end": "06-30"}).items()
    assert dict(User.objects.values_list("username", "roles")) == {"admin": ["admin"], "amina": ["analyst", "approver"]}
    trail = [(entry.actor, entry.action) for entry in AuditEntry.objects.all()[:3]]
    assert trail == [("amina", "sign_in"), ("admin", "sign_out"), ("admin", "insert")]


def test_the_administrator_may_be_the_first_analyst(admin):
    assert submit(admin, approves=[])["Location"] == "/imports/new/"
    admin.page("/imports/new/")
    assert User.objects.get().roles == ["admin", "analyst"]
    assert form_data(admin.page("/administration/settings/"))["fiscal_year_end"] == ["30 June"]


@pytest.mark.parametrize(
    "use",
    [
        lambda actor: settings_amend(actor, {"country": "Elsewhere"}),
        lambda actor: settings_amend(actor, {"four_eyes": True}),
        lambda actor: user_save(actor, {"username": "reader", "roles": ["auditor"]}),
        lambda actor: parties.save(actor, data={"name": "Railways"}),
    ],
)
def test_it_never_appears_once_the_installation_is_in_use(admin, use):
    assert admin.pages.get("/")["Location"] == ADDRESS
    use(CommandLine())
    assert admin.pages.get("/")["Location"] == "/home/"
    assert admin.pages.get(ADDRESS)["Location"] == "/administration/settings/"
    assert "already set up" in admin.pages.post(ADDRESS, TYPED).content.decode()
    assert Installation.current().reporting_currency == "USD"
