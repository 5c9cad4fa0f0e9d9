"""A fictional country, built through the real services."""
