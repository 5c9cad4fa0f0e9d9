"""Writes that are safe to send twice, and writes that hold only if the record is as it was read."""

import hashlib
import json
from base64 import urlsafe_b64encode
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from cryptography.fernet import Fernet
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.database import holding, lock
from clregister.common.errors import Invalid
from clregister.common.models import Answer
from clregister.common.protocol import error_response

# Long enough for a second click, and too short for whoever reloads the page at an unattended desk.
PAGES_KEPT = timedelta(minutes=1)


def _fingerprint(request: Request | HttpRequest, data: Any) -> str:
    def digest(upload: UploadedFile | Decimal) -> str:
        if not isinstance(upload, UploadedFile):
            return str(upload)
        content = hashlib.sha256()
        for chunk in upload.chunks():
            content.update(chunk)
        upload.seek(0)
        return content.hexdigest()

    asked = [request.method, request.path, dict(data.lists()) if isinstance(data, QueryDict) else data]
    # Keyed, because a body may hold a password.
    return salted_hmac("idempotency", json.dumps(asked, sort_keys=True, default=digest), algorithm="sha256").hexdigest()


def once(request: Request, key: str, handler: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """Do the work and store its answer in one transaction, so that a retry can never do it twice."""
    if len(key) > 200 or not key.isprintable():
        raise Invalid.at("Idempotency-Key", _("Use at most 200 printable characters."))
    fingerprint, username = _fingerprint(request, request.data), request.user.get_username()
    with transaction.atomic():
        lock(f"answer:{username}:{key}")
        answer = Answer.objects.filter(username=username, key=key).first()
        if answer is None:
            response = handler()
            if response.status_code < 400 and isinstance(response, Response):
                Answer.objects.create(
                    username=username,
                    key=key,
                    fingerprint=fingerprint,
                    status=response.status_code,
                    headers={name: response[name] for name in ("ETag", "Location") if name in response},
                    body=JSONRenderer().render(response.data),
                )
            return response
    if answer.fingerprint != fingerprint:
        return error_response(422, _("This Idempotency-Key was already used with another request."))
    return HttpResponse(bytes(answer.body), "application/json", answer.status, headers=answer.headers)


def form_once(request: HttpRequest, handler: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """A form that is sent twice, as by a double click, has the effect and the answer of once.

    Django masks the CSRF token afresh for each page that it draws, so that token is the form's one-time key. A form
    that was refused, or that is sent again with other values, counts as new.
    """
    if "csrfmiddlewaretoken" not in request.POST:
        return handler()
    sent = [dict(part.lists()) for part in (request.GET, request.POST, request.FILES)]
    fingerprint = _fingerprint(request, sent)
    sender = {"username": request.user.get_username(), "key": f"form:{fingerprint}"}
    with holding(sender["key"]):
        if answer := Answer.objects.filter(**sender).first():
            return _redirect_again(request, answer) if "Location" in answer.headers else _page_again(request, answer)
        response = handler()
        kept = partial(Answer.objects.create, **sender, fingerprint=fingerprint, status=response.status_code)
        if isinstance(response, HttpResponseRedirect):
            # Reading the messages takes them off the queue, so they are put back.
            said = [(message.level, str(message)) for message in messages.get_messages(request)]
            for level, text in said:
                messages.add_message(request, level, text)
            if all(level < messages.ERROR for level, _text in said):
                kept(headers={"Location": response.url}, body=json.dumps(said).encode())
        elif type(response) is HttpResponse and response.status_code == 200:
            # Django's own forms show their errors with a 200 too, but in a subclass.
            kept(headers={"Content-Type": response["Content-Type"]}, body=_cipher(request).encrypt(response.content))
        return response


def _cipher(request: HttpRequest) -> Fernet:
    """A page may show a secret, such as a new token. Its key comes from the form's own, which is stored nowhere."""
    key = salted_hmac("form answer", request.POST["csrfmiddlewaretoken"], algorithm="sha256").digest()
    return Fernet(urlsafe_b64encode(key))


def _redirect_again(request: HttpRequest, answer: Answer) -> HttpResponse:
    for level, text in json.loads(bytes(answer.body)):
        messages.add_message(request, level, text)
    return HttpResponseRedirect(answer.headers["Location"])


def _page_again(request: HttpRequest, answer: Answer) -> HttpResponse:
    if answer.created_at > timezone.now() - PAGES_KEPT:
        return HttpResponse(_cipher(request).decrypt(bytes(answer.body)), headers=answer.headers)
    detail = _(
        "Nothing was done a second time, and the first result cannot be shown again. To repeat it, open the form again."
    )
    return render(request, "failure.html", {"title": _("This form was already sent"), "detail": detail}, status=409)


def forget_pages() -> None:
    """Wipe the pages that are too old to be shown again. Their forms still count as sent."""
    old = Answer.objects.filter(key__startswith="form:", created_at__lt=timezone.now() - PAGES_KEPT)
    old.filter(headers__has_key="Content-Type").update(headers={}, body=b"")


def etag_of(response: Response) -> str:
    """A record's version if it counts them, and otherwise a digest of all that is shown."""
    return response.get("ETag") or f'"{hashlib.sha256(JSONRenderer().render(response.data)).hexdigest()[:32]}"'


def matches(header: str, etag: str) -> bool:
    """A compressing proxy weakens an ETag on its way out, and some clients drop its quotes."""
    return etag.strip('"') in (tag.strip().removeprefix("W/").strip('"') for tag in header.split(","))
