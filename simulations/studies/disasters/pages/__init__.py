"""The pages of disaster financing."""
