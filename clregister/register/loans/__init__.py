"""Loan arithmetic: day counts, payment dates, schedules, and the balance on any date."""
