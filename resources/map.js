// The map for review. report/map_data.py packs its data, and Bokeh draws, pans and zooms it.
// Whatever comes from a user's file is set as textContent, so it is never taken for markup.
"use strict";

const VOID = -(2 ** 30);
const MOST_DRAWN = 12000; // sound stations in one view; more would make panning slow
const CLICK_REACH = 9; // pixels
const WORST_LISTED = 100;
const CLOSE_VIEW = 0.25; // degrees of latitude, in which a station is seen among its neighbours
const EDIT_COLUMNS = ["source", "id", "lat", "lon", "survey", "file_line", "action", "reason"];
const SURVEY_COLOURS = [
  "#e41a1c", "#377eb8", "#4daf4a", "#984ea3", "#ff7f00", "#ffff33",
  "#a65628", "#f781bf", "#00ced1", "#ffffff", "#000080",
];

const byId = (id) => document.getElementById(id);
const state = { layers: [], stations: null, benchmarks: null, edits: [], chosen: null, plot: null, drawn: {} };

// Unpacking

async function inflated(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function numbers({ numbers: text, decimals }) {
  const steps = new Int32Array(await (await inflated(text)).arrayBuffer());
  const values = Object.assign(new Float64Array(steps.length), { decimals });
  const factor = 10 ** decimals;
  let whole = 0;
  for (let k = 0; k < steps.length; k++) {
    whole += steps[k];
    values[k] = whole === VOID ? NaN : whole / factor;
  }
  return values;
}

/** The same tree, with every packed column in it replaced by its values. */
async function unpacked(tree) {
  if (tree === null || typeof tree !== "object") return tree;
  if (typeof tree.numbers === "string") return numbers(tree);
  if (typeof tree.texts === "string") return (await inflated(tree.texts)).json();
  const branches = Object.keys(tree).filter((key) => typeof tree[key] === "object");
  await Promise.all(branches.map(async (key) => (tree[key] = await unpacked(tree[key]))));
  return tree;
}

// Words

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function tableRow(...cells) {
  const row = element("tr");
  row.append(...cells.map((text) => element("td", text)));
  return row;
}

function quantity(value, decimals, unit) {
  return Number.isNaN(value) ? "none" : `${value.toFixed(decimals).replace("-", "−")} ${unit}`;
}

const withinATurn = (lon) => ((((lon + 180) % 360) + 360) % 360) - 180;
const placeInWords = (lat, lon) => `${lat.toFixed(6)}, ${withinATurn(lon).toFixed(6)}`;
const sourceOf = (points, row) => points.sources[points.source[row]];
const surveyOf = (points, row) => points.surveys[points.source[row]][points.survey[row]];
const isDoubtful = (points, row) => points.verdicts[points.verdict[row]] !== "" || !points.used[row];

function verdictOf(points, row) {
  const reason = points.verdicts[points.verdict[row]];
  return (points.used[row] ? "used" : "not used") + (reason ? `: ${reason}` : "");
}

function showScale(id, title, scale) {
  byId(id).hidden = !scale;
  if (!scale) return;
  const [bar, ends] = [element("div", "", "bar"), element("div", "", "ends")];
  bar.style.background = `linear-gradient(to right, ${scale.palette.filter((_, k) => k % 15 === 0)})`;
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(scale.high - scale.low)));
  ends.append(...[scale.low, scale.high].map((end) => element("span", quantity(end, decimals, scale.unit))));
  byId(id).replaceChildren(element("div", title), bar, ends);
}

function showNote() {
  const notes = ["Drag to pan, and scroll to zoom. A cross is not used, and a ring is doubtful but used."];
  const { stations, drawn } = state;
  if (stations) {
    const held = stations.used.reduce((sum, used) => sum + used, 0);
    const count = (number) => number.toLocaleString("en");
    const lacking = stations.doubtful_left_off;
    if (held < stations.used_in_all || lacking) {
      notes.push(`The page holds ${count(held)} of the ${count(stations.used_in_all)} stations in use, evenly thinned.`);
      notes.push(lacking ? `It lacks ${count(lacking)} doubtful ones: see screening.gpkg.` : "It holds all doubtful ones.");
    }
    if (drawn.stride > 1) notes.push(`One in ${drawn.stride} is drawn in this view: zoom in for the rest.`);
  }
  const { stride } = currentLayer();
  if (stride > 1) notes.push(`This layer has one node in ${stride} each way.`);
  byId("note").textContent = notes.join(" ");
}

// The view

function currentLayer() {
  return state.layers[byId("layer").selectedIndex];
}

/** Bilinear, as the product is read. NaN outside the layer. */
function valueAt(layer, lat, lon) {
  const [y, x] = [(lat - layer.south) / layer.dlat, (lon - layer.west) / layer.dlon];
  if (!(y >= 0 && y <= layer.rows - 1 && x >= 0 && x <= layer.cols - 1)) return NaN;
  const [row, col] = [Math.min(Math.floor(y), layer.rows - 2), Math.min(Math.floor(x), layer.cols - 2)];
  const along = (at) => layer.values[at] * (col + 1 - x) + layer.values[at + 1] * (x - col);
  return along(row * layer.cols + col) * (row + 1 - y) + along((row + 1) * layer.cols + col) * (y - row);
}

function region() {
  const { south, west, dlat, dlon, rows, cols } = state.layers[0];
  const [high, wide] = [(rows - 1) * dlat, (cols - 1) * dlon];
  return { lat: south + high / 2, lon: west + wide / 2, high, wide };
}

/** Degrees of longitude across the view for each degree of latitude up it, so that a kilometre is as long each way. */
function widthOverHeight() {
  const { inner_width: width, inner_height: height } = state.plot;
  return width / height / Math.cos((region().lat * Math.PI) / 180);
}

function moveTo(lat, lon, high) {
  const wide = high * widthOverHeight();
  state.plot.x_range.setv({ start: lon - wide / 2, end: lon + wide / 2 });
  state.plot.y_range.setv({ start: lat - high / 2, end: lat + high / 2 });
  drawPoints();
}

function showWholeRegion() {
  const { lat, lon, high, wide } = region();
  moveTo(lat, lon, 1.08 * Math.max(high, wide / widthOverHeight()));
}

function keepShape() {
  const { x_range: x, y_range: y } = state.plot;
  moveTo((y.start + y.end) / 2, (x.start + x.end) / 2, y.end - y.start);
}

// Drawing

function colourMapper({ palette, low, high }) {
  return new Bokeh.LinearColorMapper({ palette, low, high, nan_color: "rgba(0, 0, 0, 0)" });
}

function drawLayer() {
  const layer = currentLayer();
  const { ndarray } = Bokeh.require("core/util/ndarray");
  const { palette, low, high } = layer.scale;
  state.image.glyph.color_mapper.setv({ palette, low, high });
  state.image.data_source.data = {
    image: [ndarray(layer.values, { dtype: "float64", shape: [layer.rows, layer.cols] })],
    x: [layer.west - layer.dlon / 2],
    y: [layer.south - layer.dlat / 2],
    dw: [layer.cols * layer.dlon],
    dh: [layer.rows * layer.dlat],
  };
  showScale("layer-scale", layer.title, layer.scale);
  showNote();
}

function rowsInView(points) {
  const { x_range: x, y_range: y } = state.plot;
  const rows = [];
  for (let row = 0; row < points.lat.length; row++) {
    const [lat, lon] = [points.lat[row], points.lon[row]];
    if (lat >= y.start && lat <= y.end && lon >= x.start && lon <= x.end) rows.push(row);
  }
  return rows;
}

/** Fill the three marks of one kind of point. `value` gives a row's colour, and the largest misfits lie on top. */
function fillMarks(marks, points, rows, value, size) {
  const misfit = (row) => Math.abs(points.misfit[row]) || 0;
  const groups = {
    dots: rows.filter((row) => points.used[row]).sort((one, other) => misfit(one) - misfit(other)),
    rings: rows.filter((row) => points.used[row] && isDoubtful(points, row)),
    crosses: rows.filter((row) => !points.used[row]),
  };
  for (const [name, own] of Object.entries(groups)) {
    const [larger, line] = { dots: [1, 0.05], rings: [1.5, 0.15], crosses: [1.1, 0.2] }[name];
    marks[name].glyph.setv({ size: size * larger, line_width: size * line });
    marks[name].data_source.data = {
      x: own.map((row) => points.lon[row]),
      y: own.map((row) => points.lat[row]),
      value: own.map(value),
    };
  }
}

const sizeAmong = (count, largest) => Math.max(largest / 3, Math.min(largest, (30 * largest) / Math.sqrt(count + 1)));

function drawStations() {
  const { stations, stationMarks: marks } = state;
  const choice = byId("station-colours").value;
  const inView = choice === "none" ? [] : rowsInView(stations);
  const doubtful = inView.filter((row) => isDoubtful(stations, row));
  const sound = choice === "doubtful" ? [] : inView.filter((row) => !isDoubtful(stations, row));
  const stride = Math.ceil(sound.length / MOST_DRAWN);
  const rows = [...sound.filter((_, k) => k % stride === 0), ...doubtful];
  const colours = SURVEY_COLOURS.length;
  const bySurvey = choice === "survey";
  const { palette, low, high } = bySurvey ? { palette: SURVEY_COLOURS, low: 0, high: colours } : stations.scale;
  const survey = (row) => ((stations.source[row] * 4 + stations.survey[row] + 1) % colours) + 0.5;
  marks.mapper.setv({ palette, low, high });
  fillMarks(marks, stations, rows, bySurvey ? survey : (row) => stations.misfit[row], sizeAmong(rows.length, 9));
  showScale("station-scale", "● Stations: misfit", bySurvey || choice === "none" ? null : stations.scale);
  Object.assign(state.drawn, { stations: rows, stride });
}

function drawBenchmarks() {
  const { benchmarks } = state;
  const isShown = byId("show-benchmarks").checked;
  const rows = isShown ? rowsInView(benchmarks) : [];
  fillMarks(state.benchmarkMarks, benchmarks, rows, (row) => benchmarks.misfit[row], sizeAmong(2 * rows.length, 16));
  showScale("benchmark-scale", "▲ Benchmarks: leave-one-out", isShown ? benchmarks.scale : null);
  state.drawn.benchmarks = rows;
}

function drawPoints() {
  if (state.stations) drawStations();
  if (state.benchmarks) drawBenchmarks();
  showNote();
}

function addMarks(points, marker, crossColour) {
  const mapper = colourMapper(points.scale);
  mapper.nan_color = "#999999";
  const add = (look) => {
    const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [], value: [] } });
    return state.plot.scatter({ x: { field: "x" }, y: { field: "y" }, source, ...look });
  };
  return {
    mapper,
    dots: add({ marker, fill_color: { field: "value", transform: mapper }, line_color: "black" }),
    rings: add({ marker: "circle", fill_color: null, line_color: crossColour }),
    crosses: add({ marker: "x", line_color: crossColour }),
  };
}

function buildPlot(outlines) {
  const [pan, zoom] = [new Bokeh.PanTool(), new Bokeh.WheelZoomTool({ zoom_on_axis: false })];
  const plot = (state.plot = Bokeh.Plotting.figure({
    tools: [pan, zoom],
    toolbar_location: null,
    sizing_mode: "stretch_both",
    x_range: new Bokeh.Range1d({ start: 0, end: 1 }),
    y_range: new Bokeh.Range1d({ start: 0, end: 1 }),
    background_fill_color: "#e4e7ea",
    min_border_left: 60,
    min_border_right: 10,
  }));
  plot.toolbar.active_scroll = zoom;
  const cells = { image: [], x: [], y: [], dw: [], dh: [] };
  const fields = Object.fromEntries(Object.keys(cells).map((field) => [field, { field }]));
  const source = new Bokeh.ColumnDataSource({ data: cells });
  state.image = plot.image({ ...fields, source, color_mapper: colourMapper(state.layers[0].scale) });
  for (const [lines, colour] of [[outlines.coast, "#00304e"], [outlines.border, "#b0006d"]]) {
    const [xs, ys] = [0, 1].map((axis) => lines.map((line) => line[axis]));
    plot.multi_line({ xs, ys, line_color: "white", line_width: 2.5 });
    plot.multi_line({ xs, ys, line_color: colour, line_width: 1 });
  }
  if (state.stations) state.stationMarks = addMarks(state.stations, "circle", "#ff00c8");
  if (state.benchmarks) state.benchmarkMarks = addMarks(state.benchmarks, "triangle", "#ff3b00");
  state.cursor = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
  for (const [colour, width] of [["white", 4], ["black", 2]]) {
    const look = { marker: "square", size: 24, fill_color: null, line_color: colour, line_width: width };
    plot.scatter({ x: { field: "x" }, y: { field: "y" }, source: state.cursor, ...look });
  }
}

// Choosing

function showDetails(title, lat, lon, facts) {
  const layers = new Set([...state.layers.slice(0, 2), currentLayer()]);
  for (const layer of layers) {
    facts.push([layer.title, quantity(valueAt(layer, lat, lon), layer.values.decimals, layer.scale.unit)]);
  }
  byId("details-title").textContent = title;
  byId("details").replaceChildren(...facts.map((fact) => tableRow(...fact)));
  byId("decide").hidden = !state.chosen;
  state.cursor.data = { x: [lon], y: [lat] };
}

function choose(points, row) {
  const [source, survey] = [sourceOf(points, row), surveyOf(points, row)];
  const edit = state.edits.filter((each) => each.source === source)[points.edit[row]];
  const facts = [
    ["id", points.id[row] || "none"],
    ["source", source],
    ...(survey ? [["survey", survey]] : []),
    ["line in the file", points.file_line[row] ? String(points.file_line[row]) : "none"],
    ["latitude, longitude", placeInWords(points.lat[row], points.lon[row])],
    ["verdict", verdictOf(points, row)],
    ...(edit ? [[`edit on line ${edit.line}`, edit.reason]] : []),
    [points.misfit_label, quantity(points.misfit[row], 2, points.scale.unit)],
    ...points.values.map(({ label, values, unit }) => [label, quantity(values[row], values.decimals, unit)]),
  ];
  state.chosen = { points, row };
  byId("exclude-survey").hidden = !survey;
  showDetails(points === state.stations ? "Station" : "Benchmark", points.lat[row], points.lon[row], facts);
}

/** The drawn point nearest to a click. Among points at one place, each further click takes the next. */
function clicked({ x: lon, y: lat }) {
  const { x_range: x, y_range: y, inner_width: width, inner_height: height } = state.plot;
  const [across, up] = [width / (x.end - x.start), height / (y.end - y.start)];
  const near = ["benchmarks", "stations"].flatMap((kind) =>
    (state.drawn[kind] ?? [])
      .map((row) => {
        const points = state[kind];
        return { points, row, pixels: Math.hypot((points.lon[row] - lon) * across, (points.lat[row] - lat) * up) };
      })
      .filter(({ pixels }) => pixels <= CLICK_REACH)
      .sort((one, other) => one.pixels - other.pixels),
  );
  if (!near.length) {
    state.chosen = null;
    showDetails("The surface", lat, lon, [["latitude, longitude", placeInWords(lat, lon)]]);
    return;
  }
  const together = near.filter(({ pixels }) => Math.abs(pixels - near[0].pixels) < 1);
  const before = together.findIndex(({ points, row }) => points === state.chosen?.points && row === state.chosen.row);
  const { points, row } = together[(before + 1) % together.length];
  choose(points, row);
}

function listWorst() {
  const [kind, which] = byId("worst-of").value.split(" ");
  const points = state[kind];
  const rows = [...points.lat.keys()].filter((row) => !Number.isNaN(points.misfit[row]));
  const listed = rows.filter((row) => which !== "used" || points.used[row]);
  listed.sort((one, other) => Math.abs(points.misfit[other]) - Math.abs(points.misfit[one]));
  const lines = listed.slice(0, WORST_LISTED).map((row) => {
    const name = points.id[row] || `${sourceOf(points, row)}, line ${points.file_line[row]}`;
    const line = tableRow(name, quantity(points.misfit[row], 1, points.scale.unit), points.used[row] ? "used" : "not used");
    const visit = () => {
      const { start, end } = state.plot.y_range;
      moveTo(points.lat[row], points.lon[row], Math.min(end - start, CLOSE_VIEW));
      choose(points, row);
    };
    return Object.assign(line, { tabIndex: 0, onclick: visit, onkeydown: ({ key }) => key === "Enter" && visit() });
  });
  byId("worst").replaceChildren(...lines);
}

/** Quoted as CSV needs it. As in all the product's tables, an apostrophe keeps a spreadsheet from running a formula. */
function csvCell(value) {
  const text = typeof value === "string" && /^'*[=+\-@]/.test(value) ? `'${value}` : String(value ?? "");
  return /[",;\t\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function addEdit(action, ofSurvey) {
  const { points, row } = state.chosen;
  const reason = byId("reason").value.trim();
  byId("reason").setCustomValidity(reason ? "" : "Each edit needs a reason.");
  if (!byId("reason").reportValidity()) return;
  const one = {
    id: points.id[row],
    lat: points.lat[row],
    lon: Number(withinATurn(points.lon[row]).toFixed(6)),
    file_line: points.shares_place[row] && points.file_line[row] ? points.file_line[row] : "",
  };
  const edit = { source: sourceOf(points, row), action, reason, ...(ofSurvey ? { survey: surveyOf(points, row) } : one) };
  const before = byId("edits").value.trimEnd() || EDIT_COLUMNS.join(",");
  byId("edits").value = `${before}\n${EDIT_COLUMNS.map((name) => csvCell(edit[name])).join(",")}\n`;
}

// Starting

function wireControls() {
  byId("layer").onchange = drawLayer;
  byId("station-colours").onchange = byId("show-benchmarks").onchange = drawPoints;
  byId("station-choice").hidden = !state.stations;
  byId("benchmark-choice").hidden = !state.benchmarks;
  byId("whole").onclick = showWholeRegion;
  byId("exclude").onclick = () => addEdit("exclude", false);
  byId("keep").onclick = () => addEdit("keep", false);
  byId("exclude-survey").onclick = () => addEdit("exclude", true);
  byId("reason").oninput = () => byId("reason").setCustomValidity("");
  for (const kind of ["benchmarks", "stations"].filter((each) => state[each])) {
    byId("worst-of").append(new Option(kind, kind), new Option(`${kind} in use`, `${kind} used`));
  }
  byId("worst-of").onchange = listWorst;
  if (byId("worst-of").value) listWorst();
  let waiting;
  state.plot.on_event("tap", clicked);
  state.plot.on_event("rangesupdate", () => {
    clearTimeout(waiting);
    waiting = setTimeout(drawPoints, 120);
  });
  for (const side of ["inner_width", "inner_height"]) state.plot.properties[side].change.connect(keepShape);
}

async function start() {
  Bokeh.set_log_level("warn");
  const [gravimetric, product] = await Promise.all(
    ["gravimetric", "product"].map((name) => unpacked(JSON.parse(byId(`${name}-data`).textContent))),
  );
  const layers = [...product.layers, ...gravimetric.layers];
  Object.assign(state, { layers, stations: gravimetric.stations, benchmarks: product.benchmarks, edits: product.edits });
  byId("layer").append(...layers.map(({ title }) => new Option(title)));
  buildPlot(gravimetric.outlines);
  const view = await Bokeh.Plotting.show(state.plot, byId("map"));
  await view.ready;
  drawLayer();
  wireControls();
  showWholeRegion();
  await view.ready;
  document.body.dataset.ready = "yes";
}

start();
