"""Quantify: what the liabilities could cost."""
