"""Studies that stand beside the valuations."""
