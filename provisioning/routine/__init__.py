"""The quarter's checklist."""
