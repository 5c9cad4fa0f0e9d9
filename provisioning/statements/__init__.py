"""The statements that the ministry publishes, and the auditor's workbook."""
