"""A paper as plain data, which can be stored as JSON and shown as a page, a PDF or a workbook."""
