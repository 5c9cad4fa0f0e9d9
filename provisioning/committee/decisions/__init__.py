"""The minister's decision, and issuing what it approves."""
