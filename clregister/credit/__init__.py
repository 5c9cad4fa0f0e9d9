"""Credit assessment: accounts, scorecards, the rating committee and sources of default probability."""
