"""Why a provision moved: the earlier valuation is turned into the later one, one input at a time."""
