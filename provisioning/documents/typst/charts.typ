// Charts, drawn from heights that arrive as shares of the axis.
#import "style.typ": *

#let legend(series) = if series.len() > 1 {
  block(width: 100%, above: 7pt, align(center, series.map(one => box[
    #box(width: 7pt, height: 7pt, fill: rgb(one.colour)) #one.name
  ]).join([#h(12pt)#sym.zws])))
}

#let ranking(chart) = grid(
  columns: (38%, 1fr, 34pt),
  column-gutter: (7pt, 0pt),
  row-gutter: 4pt,
  align: (right + horizon, left + horizon, left),
  ..chart.bars.map(bar => (
    chart.labels.at(bar.place),
    box(width: 100%, height: 10pt, {
      let (near, far) = (calc.min(bar.from, bar.to), calc.max(bar.from, bar.to))
      place(dx: near * 100%, rect(width: (far - near) * 100%, height: 100%, fill: rgb(bar.colour)))
      place(horizon, dx: far * 100% + 3pt, box(width: 40pt, bar.text))
    }),
    [],
  )).flatten(),
)

#let upright(chart) = layout(size => {
  let (margin, tall) = (34pt, 128pt)
  let count = calc.max(chart.labels.len(), 1)
  let slot = (size.width - margin) / count
  let y(share) = (1 - share) * tall
  let middle(at) = margin + slot * (at + 0.5)
  let across(share, stroke) = place(line(start: (margin, y(share)), end: (size.width, y(share)), stroke: stroke))
  let abreast = if chart.kind == "bars" { chart.series.len() } else { 1 }
  let wide = calc.min(slot * 0.7 / abreast, 42pt)

  v(8pt)
  block(width: 100%, height: tall, above: 0pt, below: 5pt, {
    for tick in chart.ticks {
      across(tick.at, 0.4pt + rule)
      place(dy: y(tick.at) - 2.5pt, box(width: margin - 5pt, align(right, text(fill: soft, tick.text))))
    }
    let last = none
    for bar in chart.bars {
      let colour = rgb(bar.colour)
      if chart.kind == "lines" {
        let point = (middle(bar.place), y(bar.to))
        if last != none and last.series == bar.series and last.place == bar.place - 1 {
          place(line(start: (middle(last.place), y(last.to)), end: point, stroke: 1.3pt + colour))
        }
        place(dx: point.at(0) - 1.6pt, dy: point.at(1) - 1.6pt, circle(radius: 1.6pt, fill: colour))
      } else {
        let x = middle(bar.place) - wide * abreast / 2 + if abreast > 1 { wide * bar.series } else { 0pt }
        let peak = y(calc.max(bar.from, bar.to))
        place(dx: x, dy: peak, rect(width: wide, height: calc.abs(bar.to - bar.from) * tall, fill: colour))
        if chart.kind == "waterfall" and last != none {
          place(line(start: (x - slot + wide, y(last.to)), end: (x, y(last.to)), stroke: 0.4pt + soft))
        }
        if chart.kind != "stacked" and wide > 17pt {
          place(dx: x - 15pt, dy: peak - 8pt, box(width: wide + 30pt, align(center, bar.text)))
        }
      }
      last = bar
    }
    if wide > 17pt {
      for sum in chart.sums {
        place(dx: middle(sum.place) - 30pt, dy: y(sum.at) - 8pt, box(width: 60pt, align(center, sum.text)))
      }
    }
    across(chart.zero, 0.6pt + soft)
  })

  // Of many labels only some are named, counting back from the last.
  let every = if chart.kind == "waterfall" { 1 } else { calc.ceil(count / 12) }
  block(above: 0pt, pad(left: margin, grid(
    columns: (slot,) * count,
    align: center,
    ..chart.labels.enumerate().map(((at, words)) => if calc.rem(count - 1 - at, every) == 0 {
      box(width: slot * every - 2pt, text(hyphenate: slot * every < 44pt, words))
    }),
  )))
})

#let draw(chart) = block(breakable: chart.kind == "ranking" and chart.labels.len() > 30, above: 16pt, below: 16pt, {
  caption(chart)
  {
    set text(size: 8pt)
    set par(leading: 0.4em)
    if chart.kind == "ranking" { ranking(chart) } else { upright(chart) }
    legend(chart.series)
  }
  small-print(chart.note)
})
