"""The economy's series, and the model of how they move together."""
