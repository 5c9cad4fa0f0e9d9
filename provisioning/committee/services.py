"""The changes that may wait for a second person. Every process imports this, so that it knows them by name."""

from provisioning.committee.limits.schemas import limits
from provisioning.committee.rules import charters, members

__all__ = ["charters", "limits", "members"]
