"""What other systems need beyond single records: bulk writes, a feed of changes, and examples."""
