"""Disaster risk financing after Clarke and Mahul, "Disaster Risk Financing and Contingent Credit", 2011."""

# Raise this with any change that alters a figure of a study for the same sealed inputs.
VERSION = "1"
