"""Grades, and the default probabilities behind them."""
