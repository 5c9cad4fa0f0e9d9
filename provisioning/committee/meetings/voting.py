"""Who may vote on an item, and what the votes come to."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.templatetags.figures import day
from provisioning.committee.appraisal.services import appraisers
from provisioning.committee.clock import today
from provisioning.committee.models import Item, Meeting, Outcome, State
from provisioning.committee.models.meetings import BALLOT

# A member's part in a vote, if it is not a ballot.
_BARS = {
    "appraised": _("Appraised it"),
    "applied": _("Applied for it"),
    "conflict": _("Declared a conflict"),
    "absent": _("Not present"),
}
PARTS = {**dict(BALLOT), **_BARS, "none": _("Has not voted")}


def outcome_of(choices: Iterable[str]) -> str:
    """The most willing outcome that more than half of the votes go at least as far as. Abstentions are left out.

    So those who would accept on different terms do not lose to a minority that rejects, and an even split takes
    the more cautious side. If all abstain, the matter is deferred.
    """
    ranked = sorted((choice for choice in choices if choice in Outcome.values), key=Outcome.values.index)
    return ranked[len(ranked) // 2] if ranked else Outcome.DEFER


def roll_of(item: Item) -> list[dict[str, str]]:
    """Each seat's `member`, `division`, `part` and `reason`: as counted, or else as things stand."""
    if item.outcome:
        counted: list[dict[str, str]] = item.roll
        return counted
    application = item.application
    parts = {vote.member: (vote.choice, vote.reason) for vote in item.votes.all()}
    parts |= {conflict.member: ("conflict", conflict.reason) for conflict in application.declarations.all()}
    parts |= {application.applicant: ("applied", "")} | dict.fromkeys(appraisers(application), ("appraised", ""))
    roll = []
    for seat in item.meeting.seats.all():
        part, reason = parts.get(seat.member, ("none" if seat.present else "absent", ""))
        roll.append({"member": seat.member, "division": seat.division, "part": part, "reason": reason})
    return roll


@dataclass(frozen=True)
class Count:
    item: Item
    roll: list[dict[str, str]]

    @classmethod
    def of(cls, item: Item) -> "Count":
        return cls(item, roll_of(item))

    @property
    def ballots(self) -> list[str]:
        return [line["part"] for line in self.roll if line["part"] in dict(BALLOT)]

    @property
    def able(self) -> int:
        """How many are present and free to vote."""
        return sum(line["part"] not in _BARS for line in self.roll)

    @property
    def quorum(self) -> int:
        return self.item.meeting.quorum or 0

    @property
    def outcome(self) -> str | None:
        """None without a quorum of votes."""
        return outcome_of(self.ballots) if self.ballots and len(self.ballots) >= self.quorum else None

    @property
    def awaited(self) -> list[str]:
        """Those who are present and have not voted, if their votes could change the outcome."""
        silent = [line["member"] for line in self.roll if line["part"] == "none"]
        extremes = (outcome_of(self.ballots + [end] * len(silent)) for end in (Outcome.ACCEPT, Outcome.REJECT))
        return silent if set(extremes) != {outcome_of(self.ballots)} else []

    @property
    def summary(self) -> str:
        """Such as "Accept 2, Reject 1"."""
        return ", ".join(f"{label} {self.ballots.count(code)}" for code, label in BALLOT if code in self.ballots)

    def part_of(self, username: str) -> str | None:
        return next((line["part"] for line in self.roll if line["member"] == username), None)

    def why_not(self, username: str) -> str:
        """Why this user cannot vote now; empty if they can."""
        meeting, part = self.item.meeting, self.part_of(username)
        bars = {
            None: gettext("You are not among the members called to this meeting."),
            "appraised": gettext("You appraised this application, so you cannot vote on it."),
            "applied": gettext("You made this application, so you cannot vote on it."),
            "conflict": gettext("You declared a conflict of interest, so you cannot vote on it."),
        }
        if self.item.outcome or meeting.status == Meeting.State.CLOSED or self.item.application.status != State.TABLED:
            return gettext("The vote on this item is over.")
        if meeting.status == Meeting.State.PLANNED:
            return gettext("Nobody votes before the pack is circulated.")
        if part in bars:
            return bars[part]
        if meeting.date > today():
            return gettext("Voting opens at the meeting, on %(date)s.") % {"date": day(meeting.date)}
        if part == "absent":
            return gettext("You are not recorded as present. Ask whoever runs the meeting.")
        if part != "none":
            return gettext("You have already voted on this item.")
        if self.able < self.quorum:
            message = gettext("There is no quorum: %(able)d present may vote on this, and it needs %(quorum)d.")
            return message % {"able": self.able, "quorum": self.quorum}
        return ""
