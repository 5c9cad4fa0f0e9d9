// Sets a paper. Every string comes from JSON and is shown as it is: nothing here evaluates one.
#import "style.typ": *
#import "charts.typ": draw
#let paper = json(bytes(sys.inputs.data))

#set document(title: paper.title, author: paper.issuer)
#set text(font: face, size: 10.5pt, fill: ink, lang: paper.language, number-type: "lining")
#set par(leading: 0.6em, spacing: 0.95em)
#set list(indent: 4pt, spacing: 0.8em, marker: text(fill: accent, sym.bullet))
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 24mm, bottom: 23mm),
  header: context {
    set text(size: 8.5pt, fill: soft)
    grid(
      columns: (1fr, auto),
      column-gutter: 12pt,
      if here().page() > 1 { paper.title } else { paper.issuer },
      text(fill: accent, weight: "bold", tracking: 0.4pt, upper(paper.marking)),
    )
  },
  footer: context {
    set text(size: 8pt, fill: soft)
    grid(columns: (1fr, auto), column-gutter: 18pt, paper.source, counter(page).display("1 / 1", both: true))
  },
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 22pt, below: 10pt, sticky: true, inset: (bottom: 5pt), stroke: (bottom: 0.5pt + accent),
  text(size: 14pt, fill: accent, it.body),
)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 15pt, below: 8pt)

#let shown(value) = if value == none { "—" } else if type(value) == str { value } else { [#value] }

#let facts(item) = if item.headline {
  block(above: 14pt, below: 14pt, grid(
    columns: (1fr,) * calc.clamp(item.items.len(), 1, 4),
    gutter: 6pt, inset: (x: 7pt, y: 8pt), fill: wash, stroke: (top: 1.5pt + accent),
    ..item.items.map(((name, value)) => [
      #text(size: 12pt, weight: "bold", shown(value)) \ #text(size: 8.5pt, fill: soft, name)
    ]),
  ))
} else {
  set text(size: 9.5pt)
  table(
    columns: (2fr, 5fr), inset: (x: 0pt, y: 4pt), stroke: (_, _) => (bottom: 0.4pt + rule),
    ..item.items.map(((name, value)) => (pad(right: 8pt, text(fill: soft, name)), shown(value))).flatten(),
  )
}

#let sheet(item) = block(breakable: item.rows.len() > 14 or item.rows.flatten().sum(default: "").len() > 2500,
  above: 16pt, below: 16pt, {
  caption(item)
  if item.rows.len() == 0 { text(size: 9.5pt, style: "italic", item.empty) } else {
    set text(size: 8.8pt * item.squeeze)
    set par(leading: 0.42em)
    let count = item.rows.len()
    let heavy(at) = at in item.strong or (item.total and at == count - 1)
    table(
      columns: item.widths.map(width => width * 1fr),
      inset: (x: 4pt * item.squeeze, y: 3.8pt),
      align: (x, y) => (if item.right.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      fill: (_, y) => if y > 0 and heavy(y - 1) { wash },
      stroke: (_, y) => (
        top: if y == 0 { 0.8pt + accent } else if y == 1 { 0.5pt + accent } else { 0.3pt + rule },
        bottom: if y == 0 { 0.5pt + accent } else if y == count { 0.8pt + accent },
      ),
      table.header(..item.labels.map(name => text(weight: "bold", fill: accent, name))),
      ..item.rows.enumerate().map(((at, row)) => if heavy(at) { row.map(strong) } else { row }).flatten(),
    )
  }
  small-print(item.note)
})

#let set-block(item) = {
  if item.type == "heading" {
    if item.new_page { pagebreak(weak: true) }
    heading(level: item.level, item.text)
  } else if item.type == "paragraph" {
    if item.style == "note" { small-print(item.text) } else if item.style == "notice" {
      block(width: 100%, fill: wash, inset: 9pt, stroke: (left: 2pt + accent), text(size: 9.5pt, item.text))
    } else { par(justify: true, text(hyphenate: false, item.text)) }
  } else if item.type == "bullets" { list(..item.items.map(shown)) }
  else if item.type == "facts" { facts(item) }
  else if item.type == "table" { sheet(item) }
  else { draw(item) }
}

// Wide tables go on turned pages, together with a heading that stands just before them.
#let stretches = {
  let found = ((turned: false, items: ()),)
  for (at, item) in paper.blocks.enumerate() {
    let lead = if item.type == "heading" { paper.blocks.at(at + 1, default: item) } else { item }
    let turned = lead.at("turned", default: false)
    if turned != found.last().turned { found.push((turned: turned, items: ())) }
    found.last().items.push(item)
  }
  found
}

#block(below: 18pt, {
  par(leading: 9pt, text(size: 21pt, weight: "bold", fill: accent, paper.title))
  if paper.subtitle != "" { block(above: 11pt, text(size: 12.5pt, fill: soft, paper.subtitle)) }
})
#if paper.numbered { set-block((type: "paragraph", style: "notice", text: paper.warning)) }
#if paper.contents != "" {
  set text(size: 9.5pt)
  context {
    let entries = query(heading.where(level: 1)).map(one => link(
      one.location(), [#one.body #box(width: 1fr, repeat(gap: 2pt)[.]) #one.location().page()],
    ))
    let half = calc.max(calc.ceil(entries.len() / 2), 1)
    block(below: 16pt, grid(
      columns: (1fr, 1fr), column-gutter: 24pt, ..entries.chunks(half).map(part => stack(spacing: 6pt, ..part)),
    ))
  }
}
#for stretch in stretches {
  set page(flipped: true) if stretch.turned
  for item in stretch.items { set-block(item) }
}
