"""Asking on a page whether what looks wrong is meant."""

import json
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager

from django.http import HttpRequest, HttpResponse
from django.utils.crypto import salted_hmac

from clregister.common.doubts import Doubt, Unconfirmed, collecting, shortened, shown_to
from clregister.common.roles import actor_of
from clregister.common.types import Context

FIELD = "confirmed"


class AskingPage(HttpResponse):
    """It has written nothing, so `form_once`, which keeps only a plain response, lets its form be sent again."""


class PageQuestion:
    """A page that asks carries a token for each doubt. A token holds only for the values that raised its doubt.

    `read` gives the messages that the user was shown before posting.
    """

    def __init__(
        self, request: HttpRequest, values: Mapping[str, object], read: Callable[[], Collection[str]] = tuple
    ) -> None:
        self.request, self.read = request, read
        self.asked = json.dumps([request.user.get_username(), request.path, values], sort_keys=True, default=str)

    def _token(self, doubt: Doubt) -> str:
        return salted_hmac("confirmation", f"{self.asked}{doubt}", algorithm="sha256").hexdigest()[:32]

    def _ask(self, found: list[Doubt]) -> None:
        shown = shortened(shown_to(actor_of(self.request), found))
        given, read = self.request.POST.getlist(FIELD), self.read()
        if any(str(doubt) not in read and self._token(doubt) not in given for doubt in shown):
            raise Unconfirmed(shown)

    def asking(self) -> AbstractContextManager[list[Doubt]]:
        """Inside this, a write that raises a doubt which is not confirmed is undone, with `Unconfirmed`."""
        return collecting(self._ask)

    def context(self, unconfirmed: Unconfirmed) -> Context:
        """For `parts/doubts.html`."""
        actor = actor_of(self.request)
        doubts = [
            {
                "field": doubt.field.rpartition(".")[2],
                "text": str(doubt),
                "token": self._token(doubt),
                "mend": doubt.mend if doubt.mend and actor.may(doubt.mend.permission) else None,
            }
            for doubt in unconfirmed.doubts
        ]
        return {"doubts": doubts, "files_lost": bool(self.request.FILES)}
