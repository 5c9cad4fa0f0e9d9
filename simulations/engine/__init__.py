"""Pure numerics: no database, no framework."""

# Raise this with any change of the rules. Sealed inputs say which rules they follow, through their cost models and
# those models' fields, so a new rule is a new model or a new field whose default is the old rule.
VERSION = "3"
# The versions whose runs this one repeats to the cent. A released version never leaves this list.
REPEATED = ("2", VERSION)
