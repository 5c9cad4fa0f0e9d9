// Libertinus comes inside Typst, so a paper looks the same on every server.
#let face = "Libertinus Serif"
#let accent = rgb("#0f5c73")
#let ink = rgb("#22303a")
#let soft = rgb("#56656f")
#let rule = rgb("#d9e0e4")
#let wash = rgb("#f1f5f6")

#let caption(item) = block(sticky: true, above: 0pt, below: 7pt, {
  text(size: 10pt, weight: "bold")[#text(fill: accent)[#item.caption.] #item.title]
  if item.unit != "" [ \ #text(size: 8.5pt, fill: soft, style: "italic", item.unit)]
})

#let small-print(words) = if words != "" {
  block(above: 6pt, par(leading: 0.5em, text(size: 8.5pt, fill: soft, words)))
}
