// Draws each .plot from the JSON inside it. Plotly is large, so only pages with a chart fetch it.
(() => {
  const plots = [...document.querySelectorAll(".plot")];
  if (!plots.length) return;

  const axis = { gridcolor: "#e6eaec", linecolor: "#c5ced3", zerolinecolor: "#c5ced3", automargin: true, fixedrange: true };
  const config = { responsive: true, displayModeBar: false, showSendToCloud: false };

  function draw(plot) {
    const { data, layout } = JSON.parse(plot.querySelector("script").textContent);
    if (layout.height) plot.style.height = `${layout.height}px`;
    return Plotly.newPlot(plot, data, {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#22303a" },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      legend: { orientation: "h", traceorder: "normal", y: -0.12 },
      separators: plot.dataset.separators,
      // A bar or two would otherwise fill the whole width.
      bargap: Math.max(0.2, 1 - 0.2 * Math.max(...data.map((trace) => trace.x?.length ?? 5))),
      ...layout,
      margin: { t: 20, r: 24, b: 32, l: 48, ...layout.margin },
      xaxis: { ...axis, showgrid: false, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    }, config);
  }

  const script = document.createElement("script");
  script.src = document.currentScript.dataset.plotly;
  script.addEventListener("load", () => plots.forEach(draw));
  document.head.append(script);
})();
