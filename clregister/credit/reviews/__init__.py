"""A grade on its way from the scorecard, through the rating committee, to the valuations."""
