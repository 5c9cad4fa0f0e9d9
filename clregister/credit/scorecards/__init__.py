"""Scorecards, and the scoring of a company on one."""
