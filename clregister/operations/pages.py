"""The status page."""

from collections.abc import Iterable

from django.template.defaultfilters import filesizeformat
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from clregister.common.describe import Fact
from clregister.common.models import Status
from clregister.common.pages import Action, Button, Page
from clregister.common.roles import Permission
from clregister.common.tables import Code, Day, Figure, Table, Tag, Text, table
from clregister.common.templatetags import figures
from clregister.common.types import Context
from clregister.operations.backups import backup_request
from clregister.operations.models import Backup
from clregister.operations.status import InstallationStatus, status_of


def _facts(state: InstallationStatus) -> list[Fact]:
    last, hours, waiting = state["last_backup"], state["backup_hours"], state["queued_messages"]
    schedule = ngettext("Every hour, keeping %(kept)d", "Every %(hours)d hours, keeping %(kept)d", hours)
    return [
        Fact(_("Version"), state["version"]),
        Fact(_("Size of the database"), filesizeformat(state["database_size"])),
        Fact(_("Messages in the broker"), _("No answer") if waiting is None else figures.whole(waiting)),
        Fact(_("Last backup"), figures.day(last.finished_at) if last else _("None yet")),
        Fact(_("Scheduled backups"), schedule % {"hours": hours, "kept": state["backups_kept"]} if hours else _("Off")),
    ]


def _services(state: InstallationStatus) -> Table:
    rows = [
        vars(pulse) | {"service": pulse.get_service_display(), "state": "active" if pulse.alive else "failed"}
        for pulse in state["services"]
    ]
    return table(
        rows,
        _("No worker or scheduler has been heard from."),
        service=Text(_("Service")),
        state=Tag(_("State"), [("active", _("Alive")), ("failed", _("Silent"))]),
        host=Code(_("Machine")),
        process=Code(_("Process")),
        seen_at=Day(_("Last heard from")),
        capacity=Figure(_("Jobs at once")),
    )


def _work(state: InstallationStatus) -> dict[str, Table]:
    return {
        "queues": table(
            state["queues"],
            label=Text(_("Work")),
            oldest=Day(_("Oldest unfinished")),
            waiting=Figure(_("Waiting")),
            running=Figure(_("Running")),
            failed=Figure(_("Failed in seven days")),
        ),
        "failures": table(
            state["failures"],
            _("Nothing has failed in the last seven days."),
            label=Text(_("Work")),
            id=Code(_("Number")),
            requested_by=Text(_("Asked for by")),
            created_at=Day(_("Asked for")),
            error=Text(_("Cause"), default=_("On its own page, for those who may read the register")),
        ),
    }


def _backups() -> Table:
    return table(
        Backup.objects.all(),
        _("No backup has been made yet."),
        created_at=Day(_("Asked for")),
        status=Tag(_("State"), Status.choices),
        occasion=Code(_("Occasion")),
        requested_by=Code(_("By")),
        file=Text(_("File")),
        size=Figure(_("Size"), filesizeformat),
    )


class StatusPage(Page):
    permission = Permission.ADMINISTER
    template_name = "operations/status.html"
    title = gettext_lazy("Status")
    lead = gettext_lazy("What is running, what is waiting, and when the register was last backed up.")
    place = "status"
    per_page = 10

    def buttons(self) -> Iterable[Button]:
        return [Button(_("Back up now"), reverse("backup-now"), self.permission, primary=True, post=True)]

    def context(self) -> Context:
        state = status_of(self.actor)
        return {
            "problems": state["problems"],
            "folder": state["backup_folder"],
            "facts": _facts(state),
            "services": _services(state),
            **_work(state),
            "backups": _backups(),
        }


class BackUpNow(Action):
    permission = Permission.ADMINISTER

    def act(self) -> str:
        backup_request(self.actor)
        return _("A worker will make the backup. Reload this page to see how it stands.")

    def back(self) -> str:
        return reverse("status")
