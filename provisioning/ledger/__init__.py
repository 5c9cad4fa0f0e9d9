"""Periods, booked provisions and their movement."""
