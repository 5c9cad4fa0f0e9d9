"""A company's cash flows under scenarios."""
