"""Guarantee fees and the contingency reserve."""
