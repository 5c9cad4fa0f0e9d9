"""Money, dates, and the plumbing that pages and the API share."""
