"""The overview, and the trends of what is booked."""
