/* Tells the Trends page of each zoom. Dash's own report of one is often overwritten at once by that of a resize. */
(() => {
  const followed = new WeakSet();

  function follow({ target }) {
    const plot = target.closest?.("#trends-chart-graph .js-plotly-plot");
    if (!plot?.on || followed.has(plot)) return;
    followed.add(plot);
    plot.on("plotly_relayout", (changes) => {
      const ofTime = Object.keys(changes).some((key) => key.startsWith("xaxis"));
      if (ofTime) dash_clientside.set_props("trends-dragged", { data: { ...changes } });
    });
  }

  for (const name of ["pointerdown", "keydown", "click"]) document.addEventListener(name, follow, true);
})();
