"""Pure numerics: no database, no framework."""

# Raise this with any change that alters a figure for the same sealed inputs.
VERSION = "2"
