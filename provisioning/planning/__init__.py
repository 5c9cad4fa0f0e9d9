"""Calls by budget year, the debt strategy, gaps and the back-test."""
