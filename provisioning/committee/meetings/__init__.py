"""Meetings: the agenda, the pack, attendance, votes and the minutes."""
