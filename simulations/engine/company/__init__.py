"""A company's cash under macro scenarios, after the tool of South Africa's National Treasury.

See Bachmair, Aslan and Maseko, "Managing South Africa's Exposure to Eskom: How to Evaluate the Credit Risk from the
Sovereign Guarantees?", 2019.
"""

# Raise it whenever the same inputs would give another figure.
VERSION = "1"
