"""Stress tests: a valuation before and after a set of shocks."""
