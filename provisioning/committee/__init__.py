"""The Fiscal Liabilities Committee: applications, limits, meetings, decisions and the watch."""
