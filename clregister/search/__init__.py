"""One search over the register and whatever the apps above it offer."""
