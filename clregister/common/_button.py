"""A button on a page or in a row of a table."""

from dataclasses import dataclass

from clregister.common.roles import Permission
from clregister.common.types import Label


@dataclass(frozen=True)
class Button:
    """A link, or with `post` a one-button form. `confirm` is asked first."""

    label: Label
    url: str
    permission: Permission = Permission.SIGN_IN
    primary: bool = False
    post: bool = False
    confirm: Label = ""
