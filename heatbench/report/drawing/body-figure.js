// Shows each body of a report, with a slider for the time. The page puts body-view.js before this.

for (const figure of document.querySelectorAll(".body-figure")) {
  const { body, time, readings, units, first, what } = JSON.parse(figure.nextElementSibling.textContent);
  const [slider, moment, caption] = ["input", "output", "figcaption"].map((tag) => figure.querySelector(tag));
  const view = new BodyView(figure.querySelector(".body"), body);
  const markers = new Map(body.markers.map((marker) => [marker.channel, marker]));
  const [shallowest, deepest] = body.field_depths_mm;
  const depth = shallowest === deepest ? deepest : `${shallowest} to ${deepest}`;
  const show = () => {
    const { count, hasGaps } = view.show((channel) => {
      const [value, marker] = [readings[channel][slider.value], markers.get(channel)];
      const text = value == null ? "invalid" : value.toFixed(marker.kind === "gauge" ? 1 : 0);
      const title = `${channel}: ${value == null ? "no valid reading" : `${value} ${units[channel]}`}`;
      return { value, hasFailed: value == null, text, title: title + (marker.depth_mm ? `, ${marker.depth_mm} mm deep` : "") };
    });
    moment.textContent = `${time[slider.value]} s`;
    caption.textContent = `The colours are an estimate, interpolated between the ${what} ${
      deepest ? `at a depth of ${depth} mm` : "on the face"}. Sensors used: ${count}.${hasGaps ? " The hatched area has no valid reading near it." : ""}`;
  };
  [slider.max, slider.value, slider.oninput] = [time.length - 1, first, show];
  show();
}
