// Draws a body in three dimensions, with its sensors and the temperature between them.
// The console and the reports share this file. It fills the pixels itself, so it needs no WebGL.

const BANDS = 10;
const LEAST_SPAN_K = 10;
const MOST_PIXELS = 600_000;
const MOST_LABELS = 24;
const LEAST_VALID_WEIGHT = 0.4; // a backup in the same place has half of the weight
const [INK, RED] = ["#1d2226", "#b3140f"];
const UNHEATED = [186, 186, 184];
// The hotter, the darker. Neither red nor amber, which are reserved for abnormal states.
const RAMP = [[238, 243, 232], [166, 208, 200], [92, 152, 186], [66, 84, 150], [52, 32, 84]];
const COLOURS = Array.from({ length: BANDS }, (_, band) => {
  const place = (band / (BANDS - 1)) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[stop].map((low, n) => Math.round(low + (RAMP[stop + 1][n] - low) * (place - stop)));
});

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map((n) => a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3]);
const mix = (a, p, b, q) => a.map((each, n) => p * each + q * b[n]);
const unit = (a) => a.map((each) => each / (Math.hypot(...a) || 1));
const areaVector = (a, b, c) => cross(mix(b, 1, a, -1), mix(c, 1, a, -1));

const boxOf = (points, margin = 0) => [0, 1].map((n) => {
  const values = points.map((point) => point[n]);
  return [Math.min(...values) - margin, Math.max(...values) + margin];
});

function element(tag, style, ...children) {
  const made = document.createElement(tag);
  made.style.cssText = style;
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Returns, for each node of the face, the weighted sum of the valid readings and their total weight. */
function interpolate(weights, values) {
  const [sums, valid] = [new Float64Array(weights.length), new Float64Array(weights.length)];
  weights.forEach((row, node) => {
    for (const [source, weight] of row) {
      if (values[source] == null) continue;
      sums[node] += weight * values[source];
      valid[node] += weight;
    }
  });
  return { sums, valid };
}

/** Returns round limits for the colours. The least span keeps noise from looking like a pattern. */
function limitsOf(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const least = Math.max(high - low, LEAST_SPAN_K) / BANDS;
  const decade = 10 ** Math.floor(Math.log10(least));
  for (const step of [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20].map((each) => each * decade)) {
    const start = Math.floor(low / step) * step;
    if (start + BANDS * step >= high) return [start, start + BANDS * step];
  }
  return [low, high];
}

/** The body as seen from one direction. */
class Picture {
  constructor(body) {
    this.body = body;
    const fill = "position: absolute; inset: 0; width: 100%; height: 100%";
    this.canvas = element("canvas", fill);
    this.overlay = shape("svg", { style: fill, "font-size": 11, "dominant-baseline": "central" });
    this.root = element("div", "position: relative; flex: 1; min-width: 0", this.canvas, this.overlay);
  }

  /** Finds the nearest triangle in each pixel. The axes point right, up and at the viewer. */
  project(axes, isZoomed) {
    const { points, face, unheated, markers } = this.body;
    [this.width, this.height, this.axes] = [this.root.clientWidth, this.root.clientHeight, axes];
    if (!this.width || !this.height) return;
    const turned = (point) => axes.map((axis) => dot(axis, point));
    const whole = boxOf(points.map(turned));
    const [[left, right], [bottom, top]] = isZoomed && markers.length
      ? boxOf(markers.map((marker) => turned(marker.point)), 0.05 * (whole[0][1] - whole[0][0]))
      : whole;
    const zoom = Math.max(Math.min((this.width - 36) / (right - left), (this.height - 30) / (top - bottom)), 1e-9);
    this.toScreen = (point) => {
      const [x, y, z] = turned(point);
      return [this.width / 2 + zoom * (x - (left + right) / 2), this.height / 2 - zoom * (y - (top + bottom) / 2), zoom * z];
    };
    this.density = Math.max(Math.min(2, Math.sqrt(MOST_PIXELS / this.width / this.height)), 1);
    [this.canvas.width, this.canvas.height] = [this.width, this.height].map((each) => Math.ceil(each * this.density));
    const count = this.canvas.width * this.canvas.height;
    this.nearness = new Float32Array(count).fill(-Infinity);
    this.triangle = new Int32Array(count).fill(-1); // -1 where the pixel does not show the heated face
    this.shares = new Float32Array(2 * count);
    this.brightness = new Float32Array(count);
    const screen = points.map((point) => this.toScreen(point).map((each) => each * this.density));
    face.forEach((corners, number) => this.fill(corners.map((node) => screen[node]), number));
    for (const corners of unheated) this.fill(corners.map((node) => screen[node]), -1);
  }

  fill([a, b, c], number) {
    const { width, height } = this.canvas;
    const normal = areaVector(a, b, c);
    if (Math.abs(normal[2]) < 1e-9) return;
    const isOutside = normal[2] < 0; // the screen's y points down
    const lit = Math.abs(dot(unit(normal), [-0.4, -0.45, 0.8]));
    // The shading of the heated face is slight, so that it is not read as a temperature.
    const brightness = isOutside && number >= 0 ? 0.88 + 0.12 * lit : 0.68 + 0.36 * lit;
    const range = (n, end) => [
      Math.max(Math.ceil(Math.min(a[n], b[n], c[n])), 0), Math.min(Math.max(a[n], b[n], c[n]), end - 1)];
    const [[left, right], [top, bottom]] = [range(0, width), range(1, height)];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const ofB = ((x - a[0]) * (c[1] - a[1]) - (y - a[1]) * (c[0] - a[0])) / normal[2];
        const ofC = ((y - a[1]) * (b[0] - a[0]) - (x - a[0]) * (b[1] - a[1])) / normal[2];
        if (ofB < -1e-6 || ofC < -1e-6 || ofB + ofC > 1 + 1e-6) continue;
        const pixel = y * width + x;
        const nearness = a[2] + ofB * (b[2] - a[2]) + ofC * (c[2] - a[2]);
        if (nearness <= this.nearness[pixel]) continue;
        this.nearness[pixel] = nearness;
        this.triangle[pixel] = isOutside ? number : -1;
        this.shares[2 * pixel] = ofB;
        this.shares[2 * pixel + 1] = ofC;
        this.brightness[pixel] = brightness;
      }
    }
  }

  paint({ sums, valid }, [low, high]) {
    const { width, height } = this.canvas;
    const { nearness, triangle, shares, brightness, body: { face } } = this;
    const between = (values, [a, b, c], pixel) =>
      values[a] + shares[2 * pixel] * (values[b] - values[a]) + shares[2 * pixel + 1] * (values[c] - values[a]);
    const image = new ImageData(width, height);
    const [stripe, stripes] = [Math.round(4 * this.density), [[255, 255, 255], [205, 205, 205]]];
    for (let pixel = 0; pixel < nearness.length; pixel++) {
      if (nearness[pixel] === -Infinity) continue;
      let colour = UNHEATED;
      if (triangle[pixel] >= 0) {
        const corners = face[triangle[pixel]];
        const weight = between(valid, corners, pixel);
        const value = between(sums, corners, pixel) / weight;
        colour = weight < LEAST_VALID_WEIGHT
          ? stripes[Math.floor(((pixel % width) + pixel / width) / stripe) % 2]
          : COLOURS[Math.max(Math.min(Math.floor(((value - low) / (high - low)) * BANDS + 1e-4), BANDS - 1), 0)];
      }
      const isOutline = Math.min(nearness[pixel - 1], nearness[pixel + 1], nearness[pixel - width], nearness[pixel + width]) === -Infinity;
      const light = isOutline ? 0.3 : brightness[pixel];
      for (let n = 0; n < 3; n++) image.data[4 * pixel + n] = colour[n] * light;
      image.data[4 * pixel + 3] = 255;
    }
    this.canvas.getContext("2d").putImageData(image, 0, 0);
  }

  isHidden({ point, normal }) {
    const [x, y, nearness] = this.toScreen(point).map((each) => each * this.density);
    const facing = dot(normal, this.axes[2]);
    const inFront = this.nearness[Math.round(y) * this.canvas.width + Math.round(x)] - nearness;
    return facing < -0.02 || inFront > (4 * this.density) / Math.max(facing, 0.1);
  }

  /** Draws the sensors. An abnormal one is on top, and has its label even on the far side. */
  mark(readingOf) {
    const marks = this.body.markers.map((marker) => ({ marker, ...readingOf(marker.channel), isHidden: this.isHidden(marker) }));
    const rank = (mark) => (mark.hasFailed ? 0 : mark.isAlarming ? 1 : mark.isHidden ? 4 : mark.marker.kind === "field" ? 2 : 3);
    marks.sort((a, b) => rank(a) - rank(b));
    const taken = [];
    const groups = marks.map((mark) => {
      const [x, y] = this.toScreen(mark.marker.point);
      const hasLabel = taken.length < MOST_LABELS && rank(mark) < (this.width > 300 ? 4 : 3);
      const classes = ["sensor", mark.hasFailed && "failed", mark.isHidden && "far"].filter(Boolean);
      return shape("g", { class: classes.join(" "), "data-channel": mark.marker.channel },
        shape("title", {}, mark.title), symbolOf(mark, x, y, marks.length > 60 ? 2.5 : 4),
        hasLabel ? this.labelOf(mark, x, y, taken) : "");
    });
    this.overlay.replaceChildren(...this.triad(), ...groups.reverse());
  }

  labelOf({ marker, text, hasFailed, isAlarming, isHidden }, x, y, taken) {
    const words = `${isAlarming ? "!" : ""}${marker.channel.slice(0, 14)}: ${text}`;
    const label = isHidden ? `(${words})` : words;
    const width = 6.6 * label.length;
    const places = [[-width / 2, -13], [-width / 2, 13], [8, 0], [-8 - width, 0]].map(([right, down]) =>
      ({ x: Math.max(Math.min(x + right, this.width - width), 0), y: y + down, width }));
    const free = places.find((place) => !taken.some((other) =>
      Math.abs(place.y - other.y) < 12 && place.x < other.x + other.width && other.x < place.x + width));
    if (!free) return "";
    taken.push(free);
    const isAbnormal = hasFailed || isAlarming;
    return shape("text", {
      x: free.x + width / 2, y: free.y, "text-anchor": "middle", fill: isAbnormal ? RED : INK,
      stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke",
      "font-weight": isAbnormal ? 700 : 400,
    }, label);
  }

  triad() {
    const [x, y] = [24, this.height - 24];
    return [..."xyz"].flatMap((name, n) => {
      const [right, up] = [this.axes[0][n], this.axes[1][n]];
      return [
        shape("line", { x1: x, y1: y, x2: x + 13 * right, y2: y - 13 * up, stroke: "#596067" }),
        shape("text", { x: x + 19 * right, y: y - 19 * up, fill: "#596067", "font-size": 9, "text-anchor": "middle" }, name),
      ];
    });
  }
}

function symbolOf({ marker, hasFailed, isHidden, colour }, x, y, r) {
  if (hasFailed) {
    const d = `M${x - 5} ${y - 5}l10 10m0 -10l-10 10`;
    return shape("g", { opacity: isHidden ? 0.65 : 1 },
      shape("path", { d, stroke: "#fff", "stroke-width": 6, "stroke-linecap": "round" }),
      shape("path", { d, stroke: RED, "stroke-width": 3, "stroke-dasharray": isHidden ? "3 2" : "none" }));
  }
  const look = isHidden
    ? { fill: "transparent", stroke: "#80868c", "stroke-dasharray": "2 2" }
    : { fill: "#fff", stroke: colour ?? INK, "stroke-width": colour ? 2.5 : 1 };
  if (marker.kind === "field") return shape("circle", { cx: x, cy: y, r, ...look });
  if (marker.kind === "gauge") return shape("rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r, ...look });
  return shape("path", { d: `M${x - 1.4 * r} ${y - r}h${2.8 * r}l${-1.4 * r} ${2.6 * r}z`, ...look });
}

/** Fills `host` with the body and its colour scale. Dragging and the arrow keys turn it, and a double click zooms. */
export class BodyView {
  constructor(host, body) {
    const normals = body.face.map((corners) => areaVector(...corners.map((node) => body.points[node])));
    const area = normals.reduce((sum, each) => sum + Math.hypot(...each), 0);
    const mean = normals.reduce((sum, each) => mix(sum, 1, each, 1 / area), [0, 0, 0]);
    const flatness = Math.hypot(...mean);
    // The heated face looks up. A tube or a closed body stands on its z axis.
    this.up = flatness > 0.05 ? unit(mean) : [0, 0, -1];
    const reference = Math.abs(this.up[0]) < 0.9 ? [1, 0, 0] : [0, 0, 1];
    this.east = unit(mix(reference, 1, this.up, -dot(reference, this.up)));
    this.isFlat = flatness > 0.97;
    this.hasUnderside = this.isFlat || normals.some((each) => dot(unit(each), this.up) < -0.2);
    [this.body, this.azimuth, this.elevation] = [body, 0.4, 0.4 + 0.55 * flatness ** 2];
    this.pictures = [new Picture(body), new Picture(body)];
    this.stage = element("div", "display: flex; flex: 1; min-height: 0; cursor: grab; touch-action: none; user-select: none",
      ...this.pictures.map((picture) => picture.root));
    this.stage.tabIndex = 0;
    this.ends = [element("span", ""), element("span", "")];
    const bands = COLOURS.map((colour) => element("span", `flex: 1; background: rgb(${colour})`));
    const bar = element("span", "display: flex; flex: 0 1 300px; height: 9px; outline: 1px solid #80868c", ...bands);
    this.scale = element("div", "display: flex; gap: 6px; align-items: center; justify-content: center; white-space: nowrap; font-size: 11px",
      this.ends[0], bar, this.ends[1]);
    this.scale.className = "scale";
    this.ends.forEach((end) => (end.style.flex = "none"));
    host.replaceChildren(element("div", "display: flex; flex-direction: column; height: 100%", this.stage, this.scale));
    this.listen();
    this.project();
  }

  listen() {
    const { stage } = this;
    let last = null;
    stage.onpointerdown = (event) => {
      stage.setPointerCapture(event.pointerId);
      last = event;
    };
    stage.onpointermove = (event) => {
      if (!stage.hasPointerCapture(event.pointerId)) return;
      this.turn((last.clientX - event.clientX) / 80, (event.clientY - last.clientY) / 80);
      last = event;
    };
    stage.ondblclick = () => {
      this.isZoomed = !this.isZoomed;
      this.project();
    };
    stage.onkeydown = (event) => {
      const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step) return;
      event.preventDefault();
      this.turn(...step.map((each) => (each * Math.PI) / 12));
    };
    new ResizeObserver(() => this.project()).observe(stage);
  }

  turn(round, upwards) {
    this.azimuth += round;
    this.elevation = Math.max(Math.min(this.elevation + upwards, Math.PI / 2), -Math.PI / 2);
    this.project();
  }

  get opposite() {
    return [this.azimuth + Math.PI, this.hasUnderside ? -this.elevation : this.elevation];
  }

  showOtherSide() {
    [this.azimuth, this.elevation] = this.opposite;
    this.project();
  }

  /** Where there is room, a curved body is shown from both sides. */
  project() {
    const hasBoth = !this.isFlat && this.stage.clientWidth > 500;
    this.pictures[1].root.style.display = hasBoth ? "" : "none";
    [[this.azimuth, this.elevation], this.opposite].forEach(([azimuth, elevation], n) => {
      const right = mix(this.east, Math.cos(azimuth), cross(this.up, this.east), Math.sin(azimuth));
      const toViewer = mix(cross(right, this.up), Math.cos(elevation), this.up, Math.sin(elevation));
      this.pictures[n].project([right, cross(toViewer, right), toViewer], this.isZoomed);
    });
    if (this.readingOf) this.show(this.readingOf);
  }

  /**
   * `readingOf(channel)` gives `{value, hasFailed, text, title}`, and optionally `isAlarming` and `colour`.
   * Returns how many readings the field is interpolated from, and whether a part of it is unknown.
   */
  show(readingOf) {
    this.readingOf = readingOf;
    const valueOf = (channel) => (readingOf(channel).hasFailed ? null : readingOf(channel).value);
    const all = this.body.sources.map(valueOf);
    const values = all.filter((value) => value != null);
    const [field, limits] = [interpolate(this.body.weights, all), values.length ? limitsOf(values) : [0, 1]];
    this.scale.style.visibility = values.length ? "" : "hidden";
    this.ends.forEach((end, n) => (end.textContent = `${Number(limits[n].toFixed(1))} °C`));
    for (const picture of this.pictures.filter(({ width, height }) => width && height)) {
      picture.paint(field, limits);
      picture.mark(readingOf);
    }
    return { count: values.length, hasGaps: field.valid.some((weight) => weight < LEAST_VALID_WEIGHT) };
  }
}
