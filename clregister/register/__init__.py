"""Parties, liabilities, their terms and their schedules."""
