"""Time-based one-time passwords (RFC 6238), and the recovery codes that stand in for a lost phone."""

import base64
import re
import secrets
import time
from hmac import compare_digest

import qrcode
from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from qrcode.image.svg import SvgPathFillImage

from clregister.accounts import mail, oversight
from clregister.accounts.audit import account_note
from clregister.accounts.models import AuditEntry, User, user_for_update
from clregister.accounts.services import token_digest
from clregister.accounts.signin import lockout
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission

STEP_SECONDS = 30
RECOVERY_CODES = 10
_ACTION = AuditEntry.Action.SECOND_FACTOR


def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac("second factor", "key", algorithm="sha256").digest()))


def new_secret() -> str:
    """A 160-bit key, encrypted under the installation's secret key, as it is wherever it is stored."""
    return _cipher().encrypt(secrets.token_bytes(20)).decode()


def _generator(secret: str) -> TOTP:
    return TOTP(_cipher().decrypt(secret), 6, SHA1(), STEP_SECONDS)


def _in_fours(raw: bytes, separator: str) -> str:
    return separator.join(re.findall("....", base64.b32encode(raw).decode()))


def for_the_app(user: User, secret: str) -> dict[str, str]:
    """The key as a person types it, and as the address of an image of its QR code."""
    uri = _generator(secret).get_provisioning_uri(user.username, "clregister")
    image = qrcode.make(uri, image_factory=SvgPathFillImage).to_string()
    return {
        "key": _in_fours(_cipher().decrypt(secret), " "),
        "image": f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}",
    }


def _bare(code: str) -> str:
    return re.sub(r"[\s-]", "", code).upper()


def _step_of(secret: str, code: str, after: int) -> int | None:
    """The time step of this code, allowing a clock one step out. Steps up to `after` are spent."""
    try:
        generator = _generator(secret)
    except InvalidToken:
        # The secret key has changed. Recovery codes do not depend on it.
        return None
    now = int(time.time()) // STEP_SECONDS
    steps = (step for step in (now - 1, now, now + 1) if step > after)
    return next((s for s in steps if compare_digest(generator.generate(s * STEP_SECONDS), _bare(code).encode())), None)


def _spend(user: User, code: str) -> bool:
    if step := _step_of(user.totp_secret, code, user.totp_step):
        user.store(totp_step=step)
        return True
    left = [digest for digest in user.recovery_digests if digest != token_digest(_bare(code))]
    if len(left) == len(user.recovery_digests):
        return False
    user.store(recovery_digests=left)
    account_note(user.username, _ACTION, user, event="recovery code used", codes_left=len(left))
    return True


def verified(request: HttpRequest, pk: int, code: str) -> User:
    """The user, if this is their app's code or a recovery code. Either works once, and a wrong one counts."""
    user = lockout.attempt(request, pk, "code", lambda stored: _spend(stored, code))
    if user is None:
        raise Invalid.at("code", _("This code is wrong or already used, or the account is locked for now."))
    return user


def _new_codes(user: User) -> list[str]:
    """New recovery codes. Each has 80 random bits, so a fast hash is enough to store it."""
    codes = [_in_fours(secrets.token_bytes(10), "-").lower() for _number in range(RECOVERY_CODES)]
    user.store(recovery_digests=[token_digest(_bare(code)) for code in codes])
    return codes


def enrol(actor: User, secret: str, code: str) -> list[str]:
    """Switch the second factor on, end the user's sessions, and give the recovery codes."""
    with writing(actor, Permission.SIGN_IN):
        user = user_for_update(actor.pk)
        if user.second_factor_at:
            raise Conflict(_("You already have a second factor."))
        step = _step_of(secret, code, 0)
        if step is None:
            raise Invalid.at("code", _("This is not the code that the app should show now. Check the phone's clock."))
        epoch = user.session_epoch + 1
        user.store(totp_secret=secret, totp_step=step, second_factor_at=timezone.now(), session_epoch=epoch)
        account_note(actor.username, _ACTION, user, event="set up")
        return _new_codes(user)


def renew_codes(request: HttpRequest, actor: User, code: str) -> list[str]:
    verified(request, actor.pk, code)
    with writing(actor, Permission.SIGN_IN):
        account_note(actor.username, _ACTION, actor, event="new recovery codes")
        return _new_codes(user_for_update(actor.pk))


def _clear(actor: Actor, user: User, event: str) -> None:
    user.store(totp_secret="", recovery_digests=[], second_factor_at=None, session_epoch=user.session_epoch + 1)
    account_note(actor.username, _ACTION, user, event=event)


def remove(request: HttpRequest, actor: User, code: str) -> None:
    """Where a second factor is required, this is how one moves to a new phone: the next page sets it up."""
    verified(request, actor.pk, code)
    with writing(actor, Permission.SIGN_IN):
        _clear(actor, user_for_update(actor.pk), "removed")


def reset(actor: Actor, pk: int) -> User:
    """Remove the second factor of a user who has lost both the phone and the recovery codes."""
    with writing(actor, Permission.ADMINISTER):
        user = user_for_update(pk)
        if user.username == actor.username:
            raise PermissionDenied(_("Your own second factor is removed with its code, under your account."))
        if not user.second_factor_at:
            raise Conflict(_("This user has no second factor."))
        _clear(actor, user, "reset")
        user.write(oversight.hold(actor, user))
        mail.tell_of_change(actor, user, _("your second factor, by resetting it"))
        return user
