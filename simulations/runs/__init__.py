"""Valuation runs: sealed inputs, work on Celery, stored results."""
