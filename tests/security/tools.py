"""A person at a browser, and the authenticator app on their phone."""

import base64
import hmac
import re
import time
from io import StringIO

from django.core.management import call_command
from django.test import Client

from clregister.accounts.mail import OUTBOX
from tests.support import PASSWORD

NEW_PASSWORD = "another long password"


def command(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output, stderr=StringIO())
    return output.getvalue().strip()


def bearer(token):
    return Client(headers={"Authorization": f"Bearer {token}"})


def app_code(key, steps_ahead=0, now=None):
    """RFC 6238, worked here and not by the product's library."""
    step = int(time.time() if now is None else now) // 30 + steps_ahead
    digest = hmac.digest(base64.b32decode(key.replace(" ", "")), step.to_bytes(8, "big"), "sha1")
    start = digest[-1] % 16
    return f"{int.from_bytes(digest[start : start + 4], 'big') % 2**31 % 10**6:06d}"


def sign_in(name, password=PASSWORD, code=None, **more):
    client = Client()
    client.answer = client.post("/sign-in/", {"username": name, "password": password, **more})
    if code is not None:
        client.answer = client.post("/sign-in/code/", {"code": code})
    return client


def is_in(client):
    return client.get("/api/v1/account/").status_code == 200


def codes_on(response):
    return re.findall(r"<li><code>(.*?)</code>", response.content.decode())


def enrol(client):
    """The app's key and the recovery codes."""
    key = re.search(r'id="key">(.*?)<', client.get("/account/second-factor/").content.decode())[1]
    return key, codes_on(client.post("/account/second-factor/", {"code": app_code(key)}))


def use_link(link, password=NEW_PASSWORD):
    """Whether it set the password."""
    data = {"code": link, "new_password1": password, "new_password2": password}
    return Client().post("/password/reset/", data).status_code == 302


def sent(outbox):
    OUTBOX.submit(int).result()
    return outbox


def trail(auditor, action):
    """Who did it and the details, oldest first."""
    return [(entry["actor"], entry["after"]) for entry in auditor.rows(f"audit/?action={action}")][::-1]
