// Shows the stored frame for the positions of the report's strength and return-period sliders.
{
  const section = document.getElementById("what-if");
  const { rows, colours, sizes } = JSON.parse(document.getElementById("frames").textContent);
  const [strength, period] = section.querySelectorAll("input");
  const dots = [...section.querySelectorAll("circle")];
  const afterDots = dots.at(-1)?.nextSibling;

  function showFrame() {
    for (const slider of [strength, period]) {
      const value = JSON.parse(slider.dataset.stops)[slider.value];
      slider.setAttribute("aria-valuetext", value);
      slider.nextElementSibling.textContent = value;
    }
    const { chart, frames } = rows[strength.value];
    const { headline, text, isDoubted, point, bands } = frames[period.value];
    section.querySelector("h3").textContent = headline;
    Object.assign(section.querySelector("h3 + p"), { textContent: text, className: isDoubted ? "caution" : "" });
    const data = chart.data.map((trace) => (trace.name === "Threshold" ? { ...trace, ...point } : trace));
    const layout = { ...structuredClone(chart.layout), uirevision: "keeps the zoom" };
    window.Plotly.react(section.querySelector(".curve"), data, layout, { displayModeBar: false, responsive: true });
    sizes.forEach((size, band) => {
      for (const dot of dots.filter((_, bridge) => Number(bands[bridge]) === band)) {
        dot.setAttribute("r", size);
        dot.setAttribute("fill", colours[band]);
        dot.parentNode.insertBefore(dot, afterDots); // the likeliest go on top
      }
    });
  }

  section.addEventListener("input", showFrame);
  showFrame();
}
