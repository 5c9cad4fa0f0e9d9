"""The first start: one form that takes a new installation to its first import."""

from collections.abc import Iterator, Mapping

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts import oversight, services
from clregister.accounts._year_end import YearEnd, year_end_in_words
from clregister.accounts.models import AuditEntry, CommandLine, Installation, User, user_of
from clregister.accounts.schemas import SettingsSchema
from clregister.accounts.signin import sessions
from clregister.common import fields
from clregister.common.database import lock, writing
from clregister.common.errors import Conflict, Fault
from clregister.common.pages import FormPage
from clregister.common.roles import Actor, Permission, Role
from clregister.common.schema import Schema, Values
from clregister.common.types import Input

_SETTINGS = ("country", "reporting_currency", "fiscal_year_end")


def first_start_is_due(actor: Actor) -> bool:
    """Whether this is an administrator, and nobody has named the country, given another role or recorded anything."""
    if not actor.may(Permission.ADMINISTER) or User.objects.exclude(roles=[Role.ADMIN]).exists():
        return False
    installation = Installation.current()
    if installation.country or installation.four_eyes:
        return False
    # The command line can import with no user at all. What the product installs for itself does not count.
    people = [CommandLine.username, *User.objects.values_list("username", flat=True)]
    recorded = AuditEntry.objects.filter(action=AuditEntry.Action.INSERT, actor__in=people)
    return not recorded.exclude(pk__in=oversight.access_entries().values("pk")).exists()


class _FirstStartSchema(Schema):
    headings = {"country": _("Your government"), "username": _("The first analyst")}

    country = fields.Text(_("Country or government"), _("Shown at the top of every page."), required=True)
    reporting_currency = fields.Currency(
        _("Reporting currency"), _("The currency of your accounts, by its code, such as KES or EUR."), required=True
    )
    fiscal_year_end = YearEnd(_("Fiscal year end"), SettingsSchema.inputs()["fiscal_year_end"].help_text, required=True)
    username = fields.Text(
        _("User name"),
        _("You will be signed in under this name. Leave it blank to work under the account that you are using now."),
        limit=150,
    )
    password = fields.Secret(_("Password"), _("For the new user. At least 12 characters."))
    approves = fields.Flag(
        _("Also an approver"), _("An approver closes periods. Untick this if a colleague will do that."), default=True
    )

    def check(self, values: Values) -> Iterator[Fault]:
        if values["username"] and not values["password"]:
            yield Fault("password", gettext("Choose a password for the new user."))
        if values["password"] and not values["username"]:
            yield Fault("username", gettext("Give the new user a name, or leave the password blank too."))


def _set_up(administrator: User, data: Input) -> User:
    """Store the settings and make the first analyst, or do neither."""
    with writing(administrator, Permission.ADMINISTER):
        lock("users")
        if not first_start_is_due(administrator):
            raise Conflict(gettext("This installation is already set up. Change it under Administration."))
        values = _FirstStartSchema.clean(data)
        services.settings_amend(administrator, {name: values[name] for name in _SETTINGS})
        roles = [Role.ANALYST, Role.APPROVER] if values["approves"] else [Role.ANALYST]
        if not values["username"]:
            return services.user_save(administrator, {"roles": [*administrator.roles, *roles]}, administrator.pk)
        account = {"username": values["username"], "password": values["password"], "roles": roles}
        return services.user_save(administrator, account)


class FirstStartPage(FormPage):
    permission = Permission.ADMINISTER
    place = "settings"
    title = _("Set up your register")
    lead = _(
        "Say whose register this is and who will work on it, and then import your spreadsheet. You can change all of "
        "this later under Administration, so keep the administrator's password."
    )
    submit = _("Save and go to the import")
    done = _("The register is set up. Now choose your spreadsheet of guarantees.")

    def schema(self) -> type[Schema]:
        return _FirstStartSchema

    def initial(self) -> Mapping[str, Input]:
        """The currency is not guessed: the starting one would be saved unread."""
        installation = Installation.current()
        return {
            "reporting_currency": installation.reporting_currency if installation.version else None,
            "fiscal_year_end": year_end_in_words(installation.fiscal_year_end),
        }

    def back(self) -> str:
        return reverse("home")

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        return super().get(request, **kwargs) if first_start_is_due(self.actor) else redirect("settings")

    def save(self, values: Values) -> str:
        analyst, address = _set_up(user_of(self.request), values), reverse("import-new")
        if analyst != self.actor:
            # Whoever is here has just chosen this user's password, so typing it again would prove nothing.
            sessions.end(self.request, cause="first start")
            sessions.complete(self.request, analyst, "first start", address)
        return address
