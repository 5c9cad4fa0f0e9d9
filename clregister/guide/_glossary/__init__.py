"""The terms of art and their definitions. The glossary's page and the buttons on every other page come from here."""

from clregister.guide._glossary import accounts, credit, planning, register, valuation

TERMS = (*register.TERMS, *credit.TERMS, *valuation.TERMS, *accounts.TERMS, *planning.TERMS)
