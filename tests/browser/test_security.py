from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from clregister.accounts.models import User
from tests.security.provider import serving
from tests.security.tools import NEW_PASSWORD, app_code


def press(page, name):
    page.get_by_role("button", name=name).click()


def accessible(page):
    violations = Axe().run(page).response["violations"]
    return [violation["id"] for violation in violations if violation["impact"] in ("serious", "critical")] == []


def test_a_new_user_gets_a_link_chooses_a_password_and_must_set_up_a_second_factor(admin, page, sign_in):
    pk = admin.post("users/", {"username": "new", "roles": ["analyst"]})["id"]
    sign_in("admin")
    page.goto(f"/administration/users/{pk}/")
    press(page, "Make a reset link")
    link = page.locator("#link").inner_text()
    press(page, "Sign out")
    admin.patch("settings/sign-in/", {"second_factor_required": True})

    addresses = []
    page.on("response", lambda response: addresses.append(response.url))
    page.goto(link)
    expect(page.get_by_label("Code from your link")).to_be_hidden()
    for field in ("new_password1", "new_password2"):
        page.fill(f"[name={field}]", NEW_PASSWORD)
    press(page, "Set password")

    def password_step():
        page.get_by_label("Username").fill("new")
        page.get_by_label("Password").fill(NEW_PASSWORD)
        press(page, "Sign in")

    password_step()
    key = page.locator("#key").inner_text()
    assert page.locator("main img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    assert accessible(page)
    page.get_by_label("Code", exact=True).fill(app_code(key))
    press(page, "Switch on")
    expect(page.locator("#codes li")).to_have_count(10)
    press(page, "Sign out")
    password_step()
    page.get_by_label("Code").fill(app_code(key, 1))
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Register").first).to_be_visible()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    assert not [address for address in addresses if link.split("#")[1] in address]


def test_single_sign_on_passes_the_content_security_policy(analyst, page, settings):
    User.objects.update(sso_subject="s-1")
    # The fixture's page fails on any request to another host, and here one is meant.
    tab = page.context.browser.new_page()
    page.goto("/register/")
    with serving(settings) as provider:
        provider.claims, settings.OIDC_NAME = {"sub": "s-1"}, "Government ID"
        tab.goto(page.url)
        tab.get_by_role("link", name="Use Government ID").click()
        expect(tab.get_by_role("button", name="Sign out")).to_be_visible()
    assert tab.url.endswith("/register/")
