"""Ways of financing disasters, compared."""
