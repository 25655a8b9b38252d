// Draws the scenes that _page.py wrote into the page. Start at `draw`.
"use strict";

const page = JSON.parse(document.getElementById("data").textContent);
const [space, chart, frameSwitch, slider, place] = ["space", "front", "frame", "slider", "place"].map((id) =>
  document.getElementById(id),
);
const BURN = "#D55E00";
const BODY = "#8A8A8A";
const ARROW_LENGTH = 0.1; // of the scene's size
// From the side of -y and above, so that x runs across the window, which is wider than it is high.
const CAMERA = { eye: { x: 0.6, y: -2.3, z: 1.7 }, center: { x: 0, y: 0, z: -0.15 } };
const FIELD_OF_VIEW = Math.PI / 4; // plotly's, from top to bottom
const FILL = { across: 0.8, up: 0.86 }; // of the window, by the box; the rest is for the labels of its axes
// Plotly 7 has a button that uploads the chart. A page keeps its data on the machine, so that has no server and is hidden.
const OPTIONS = {
  displaylogo: false,
  responsive: true,
  showSendToCloud: false,
  plotlyServerURL: "",
  modeBarButtonsToRemove: ["sendChartToCloud", "sendDataToCloud"],
};

// Plotly reads some HTML in its labels, and users' names must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
// Within the 3-D scene it reads a few tags but no entities, so a tag is broken by a space of no width.
const plainInScene = (text) => text.replaceAll("<", "<\u200b").replaceAll("&", "&\u200b");
const columns = (rows) => Object.fromEntries(["x", "y", "z"].map((axis, i) => [axis, rows.map((row) => row[i])]));
const shift = (point, direction, length) => point.map((value, i) => value + length * direction[i]);

function unpacked(text) {
  if (text === null) return null;
  const numbers = new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  return Array.from({ length: numbers.length / 3 }, (_, i) => Array.from(numbers.subarray(3 * i, 3 * i + 3)));
}

function hoverText(scene, name) {
  if (!scene.hasUnits) {
    return `${name}<br>time %{customdata[0]:.4g}<br>distance %{customdata[1]:.4g}<br>speed %{customdata[2]:.4g}`;
  }
  const above = `altitude %{customdata[1]:,.0f} km above ${plain(scene.near)}`;
  return `${name}<br>day %{customdata[0]:.2f}<br>${above}<br>speed %{customdata[2]:,.1f} m/s`;
}

// Paths that look alike become one trace, with a gap between them: hundreds of traces would be slow.
function lines(scene, paths) {
  const groups = new Map();
  for (const path of paths) {
    const key = [path.name, path.colour, path.width, path.hover === null].join();
    groups.set(key, [...(groups.get(key) ?? []), path]);
  }
  const gap = [null, null, null];
  return [...groups.values()].map((group) => {
    const { name, colour, width, hover } = group[0];
    const lone = group.every((path) => path.points.length === 1);
    return {
      type: "scatter3d",
      mode: lone ? "markers" : "lines",
      name: plain(name),
      legendgroup: name,
      ...columns(group.flatMap((path) => [...path.points, gap])),
      line: { color: colour, width: 1 + 2 * width },
      marker: { color: colour, size: 2 },
      customdata: hover ? group.flatMap((path) => [...path.hover, gap]) : undefined,
      hovertemplate: (hover ? hoverText(scene, "%{fullData.name}") : "%{fullData.name}") + "<extra></extra>",
    };
  });
}

function sphere(centre, radius) {
  const points = [];
  for (let row = 0; row <= 12; row++) {
    for (let column = 0; column < (row % 12 ? 24 : 1); column++) {
      const [tilt, turn] = [(Math.PI * row) / 12, (Math.PI * column) / 12];
      const outward = [Math.sin(tilt) * Math.cos(turn), Math.sin(tilt) * Math.sin(turn), Math.cos(tilt)];
      points.push(shift(centre, outward, radius));
    }
  }
  return { type: "mesh3d", alphahull: 0, ...columns(points), color: BODY, hoverinfo: "skip" };
}

function marks(scene, step) {
  return scene.marks.flatMap((mark) => {
    const here = mark.path && !scene.steps.length ? mark.path[step] : mark.place;
    const label = {
      type: "scatter3d",
      mode: "markers+text",
      ...columns([here]),
      text: [plainInScene(mark.name)],
      hovertext: [plain(mark.name)],
      textposition: mark.side,
      marker: { size: 2, color: mark.isBody ? BODY : "black", symbol: mark.isBody ? "circle" : "diamond" },
      hoverinfo: "text",
    };
    return mark.radius > 1e-3 * scene.side ? [label, sphere(here, mark.radius)] : [label];
  });
}

function arrow(scene, burn) {
  const length = ARROW_LENGTH * scene.side;
  const tip = shift(burn.place, burn.direction, length);
  const [u, v, w] = burn.direction.map((value) => [value]);
  const label = { hoverinfo: "text", hovertext: plain(burn.name) };
  const colour = { colorscale: [0, 1].map((end) => [end, BURN]), showscale: false };
  return [
    { type: "scatter3d", mode: "lines", ...columns([burn.place, tip]), line: { color: BURN, width: 5 }, ...label },
    { type: "cone", ...columns([tip]), u, v, w, sizemode: "absolute", sizeref: length / 3, ...colour, ...label },
  ];
}

// Where each path is on a day, between its two nearest points. Paths may run backward in time.
function spacecraft(scene, day) {
  const found = [];
  for (const { points, hover } of scene.paths.filter((path) => path.hover)) {
    const slack = 1e-6 * scene.days.at(-1); // the days are kept in single precision
    const spans = (a, b) => Math.min(a, b) - slack <= day && day <= Math.max(a, b) + slack;
    const i = hover.findIndex((row, k) => k > 0 && spans(hover[k - 1][0], row[0]));
    if (i < 0) continue;
    const share = (day - hover[i - 1][0]) / (hover[i][0] - hover[i - 1][0] || 1);
    const between = (rows) => rows[i - 1].map((value, axis) => value + share * (rows[i][axis] - value));
    found.push({ point: between(points), hover: between(hover) });
  }
  return {
    type: "scatter3d",
    mode: "markers",
    ...columns(found.map((each) => each.point)),
    marker: { size: found.length > 5 ? 2.5 : 5, color: "black" },
    customdata: found.map((each) => each.hover),
    hovertemplate: hoverText(scene, "now") + "<extra></extra>",
  };
}

// The greatest factor on a box's sides with which the camera still sees all its corners.
function fittingScale(sides) {
  const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
  const unit = (vector) => vector.map((value) => value / Math.hypot(...vector));
  const [eye, centre] = [CAMERA.eye, CAMERA.center].map(({ x, y, z }) => [x, y, z]);
  const ahead = unit(shift(centre, eye, -1));
  const right = unit([ahead[1], -ahead[0], 0]);
  const up = unit(shift([0, 0, 1], ahead, -ahead[2]));
  const slope = Math.tan(FIELD_OF_VIEW / 2);
  const edges = [
    [right, (FILL.across * slope * space.clientWidth) / space.clientHeight],
    [up, FILL.up * slope],
  ];
  let scale = Infinity;
  for (const [direction, limit] of edges) {
    for (const sense of [1, -1]) {
      // The plane through the eye and that edge of the window, by its outward normal.
      const normal = shift(direction.map((value) => sense * value), ahead, -limit);
      scale = Math.min(scale, dot(normal, eye) / dot(normal.map(Math.abs), sides.map((side) => side / 2)));
    }
  }
  return scale;
}

// Two opposite corners of the cube that holds a body's globe. One that dwarfs the paths is cut off instead.
function corners(scene, mark) {
  const radius = mark.radius <= scene.side ? mark.radius : 0;
  return [-radius, radius].map((reach) => shift(mark.place, [1, 1, 1], reach));
}

// The axes stay put as the slider moves. In space they have one scale, and hold the bodies that are near.
function layout(scene) {
  const bodies = scene.marks.flatMap((mark) => corners(scene, mark));
  const everything = scene.paths.flatMap((path) => path.points).concat(bodies);
  const axes = { aspectmode: "manual", aspectratio: {}, camera: CAMERA };
  ["x", "y", "z"].forEach((name, i) => {
    const low = everything.reduce((least, point) => Math.min(least, point[i]), Infinity);
    const high = everything.reduce((most, point) => Math.max(most, point[i]), -Infinity);
    const margin = ((scene.arrows.length ? ARROW_LENGTH : 0) + 0.03) * (scene.inSpace ? scene.side : high - low);
    axes[`${name}axis`] = { title: { text: plainInScene(scene.axes[i]) }, range: [low - margin, high + margin] };
    axes.aspectratio[name] = scene.inSpace ? high - low + 2 * margin : 1;
  });
  const scale = fittingScale(Object.values(axes.aspectratio));
  for (const name in axes.aspectratio) axes.aspectratio[name] *= scale;
  for (const name in axes.aspectratio) axes[`${name}axis`].nticks = Math.ceil(2 + 4 * axes.aspectratio[name]);
  const legend = { x: 0.01, y: 0.99, bgcolor: "rgba(255, 255, 255, 0.7)" };
  return { scene: axes, showlegend: page.legend, legend, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept" };
}

function drawFront(step) {
  const [days, costs] = [0, 1].map((i) => page.front.map((row) => row[i]));
  const marker = { size: 10, color: days.map((_, i) => (i === step ? BURN : "#0072B2")) };
  const hovertemplate = "%{y:,.1f} m/s in %{x:.1f} days<extra></extra>";
  const axes = { xaxis: { title: { text: "flight (days)" } }, yaxis: { title: { text: "Δv (m/s)" } } };
  const trace = { x: days, y: costs, mode: "lines+markers", line: { color: "#BBB", shape: "hv" }, marker, hovertemplate };
  return Plotly.react(chart, [trace], { ...axes, hovermode: "closest", margin: { t: 40, r: 20 } }, OPTIONS);
}

function draw() {
  const scene = page.scenes[frameSwitch.value];
  const step = Number(slider.value);
  const chosen = (each) => each.step === step;
  const traces = [
    ...scene.always,
    ...lines(scene, scene.paths.filter(chosen)),
    ...marks(scene, step),
    ...scene.arrows.filter((each) => each.step === null || chosen(each)).flatMap((each) => arrow(scene, each)),
  ];
  if (scene.steps.length) {
    place.textContent = scene.steps[step];
  } else {
    traces.push(spacecraft(scene, scene.days[step]));
    place.textContent = `${scene.hasUnits ? "day" : "time"} ${scene.days[step].toFixed(2)}`;
  }
  // Only paths are in the legend, and each name once.
  const named = new Set([undefined]);
  for (const trace of traces) {
    trace.showlegend = !named.has(trace.legendgroup);
    named.add(trace.legendgroup);
  }
  return Promise.all([Plotly.react(space, traces, scene.layout, OPTIONS), page.front && drawFront(step)]);
}

chart.hidden = !page.front; // before the scenes are fitted to the room that is left
for (const [name, scene] of Object.entries(page.scenes)) {
  for (const path of scene.paths) [path.points, path.hover] = [unpacked(path.points), unpacked(path.hover)];
  for (const mark of scene.marks) mark.path = unpacked(mark.path);
  scene.always = lines(scene, scene.paths.filter((path) => path.step === null));
  scene.layout = layout(scene);
  frameSwitch.add(new Option(scene.frame, name));
}
const opening = page.scenes[page.opens];
frameSwitch.value = page.opens;
frameSwitch.hidden = frameSwitch.length < 2;
slider.max = (opening.steps.length || opening.days.length) - 1;
slider.value = opening.steps.length && !page.front ? slider.max >> 1 : slider.max;
frameSwitch.addEventListener("change", draw);
slider.addEventListener("input", draw);
draw().then(() => {
  if (page.front) {
    chart.on("plotly_click", ({ points }) => {
      slider.value = points[0].pointIndex;
      draw();
    });
  }
  document.body.dataset.ready = "yes";
});
