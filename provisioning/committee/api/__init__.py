"""The committee's API."""
