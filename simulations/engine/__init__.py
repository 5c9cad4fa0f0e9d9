"""Pure numerics: no database, no framework."""
