"""The committee's tables."""

from provisioning.committee.models.applications import (
    APPROVING,
    Application,
    Appraisal,
    Attachment,
    Comment,
    Declaration,
    Outcome,
    State,
)
from provisioning.committee.models.decisions import Decision, Waiver
from provisioning.committee.models.meetings import Item, Meeting, Paper, Seat, Vote
from provisioning.committee.models.monitoring import Evidence, Notice, Task
from provisioning.committee.models.rules import Charter, Limit, Measure, Member

__all__ = [
    "APPROVING",
    "Application",
    "Appraisal",
    "Attachment",
    "Charter",
    "Comment",
    "Decision",
    "Declaration",
    "Evidence",
    "Item",
    "Limit",
    "Measure",
    "Meeting",
    "Member",
    "Notice",
    "Outcome",
    "Paper",
    "Seat",
    "State",
    "Task",
    "Vote",
    "Waiver",
]
