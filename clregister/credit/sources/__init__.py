"""Sources of default probability."""
