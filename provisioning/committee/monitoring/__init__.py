"""The watch afterwards: conditions, actions, early warnings, reminders and what waits for each person."""
