"""Collecting what is owed to the government: calls, on-lending, and line ministries' shares of losses."""
