"""Companies' accounts and corporate plans, and their ratios."""
