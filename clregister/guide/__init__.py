"""Help inside the product: the glossary and the manual."""
