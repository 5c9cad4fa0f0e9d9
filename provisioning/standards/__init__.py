"""Pure rules of accounting, statistics and pricing."""
