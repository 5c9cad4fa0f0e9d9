"""Limits, and the headroom under them."""
