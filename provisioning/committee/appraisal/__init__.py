"""The appraisal: what an application and its alternatives could cost, and what they do to the portfolio."""
