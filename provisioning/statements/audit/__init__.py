"""The auditor's workbook, in which a period's figures are formulas over its sealed inputs."""
