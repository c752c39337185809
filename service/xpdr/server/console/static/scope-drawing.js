// Paints a picture on a canvas.

import { drawGraticule } from "./graticule.js";
import { LINE, stroke, trace } from "./pen.js";
import { drawSites } from "./sites.js";

const FONT = '11px ui-monospace, "Liberation Mono", monospace';
const LETTER = 6.6;
/** Pixels from the middle of a mark to its edge. */
const MARK = 5;
const WAKE_DEGREES = 14;
/** Labels keep out of each other's way on a grid of cells of this size, and no more than so many are drawn. */
const LABEL_CELL = 8;
const LABELS = 120;
const LABEL_GAP = 13;
/** With more aircraft in sight, marks are smaller, trails shorter and labels only for the notable. */
const CROWD = 250;

// prettier-ignore
const ARROWHEAD = [[0, 1.1], [0.7, -0.8], [0, -0.4], [-0.7, -0.8]];
// prettier-ignore
const DIAMOND = [[0, 0.7], [0.7, 0], [0, -0.7], [-0.7, 0]];

/** An arrowhead along the track, or a diamond if that is not known. A silent aircraft's is hollow. */
function arrowhead(pen, [left, top], { course, silent }, size, colour) {
  const corners = course === null ? DIAMOND : ARROWHEAD;
  const [sine, cosine] = [Math.sin(course) * size, Math.cos(course) * size];
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 1 });
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(left + x * cosine + y * sine, top + x * sine - y * cosine);
  pen.closePath();
  if (silent) pen.stroke();
  else pen.fill();
}

const isNotable = ({ alert, troubles }) => Boolean(alert || troubles.length);

const colourOf = ({ alert, troubles }, colours) =>
  alert ? colours.bad : troubles.length ? colours.trouble : null;

function levelOf(altitude) {
  const hundreds = Math.round(altitude / 100);
  return `${hundreds < 0 ? "−" : ""}${String(Math.abs(hundreds)).padStart(3, "0")}`;
}

function labelOf({ name, tag, altitude, baro_rate: rate, ground_speed: speed, alert, troubles }) {
  const trend = rate > 200 ? "↑" : rate < -200 ? "↓" : " ";
  const level = altitude === null ? "---" : levelOf(altitude);
  const motion = `${level}${trend}${speed === null ? "" : Math.round(speed)}`;
  return [`${name} ${tag}`.trim(), motion, alert, troubles[0]].filter(Boolean);
}

function cellsOf(left, top, width, height) {
  const cells = [];
  for (let x = Math.floor(left / LABEL_CELL); x * LABEL_CELL < left + width; x += 1)
    for (let y = Math.floor(top / LABEL_CELL); y * LABEL_CELL < top + height; y += 1) cells.push(x * 1e4 + y);
  return cells;
}

/** Each takes a free corner of its aircraft, or is left out. The first, and the notable, are always drawn. */
function labels(pen, view, shown, colours) {
  const taken = new Set(shown.flatMap(({ at: [x, y] }) => cellsOf(x - 4, y - 4, 8, 8)));
  let drawn = 0;
  Object.assign(pen, { strokeStyle: colours.panel, lineWidth: 3, lineJoin: "round" });
  for (const { aircraft, at } of shown) {
    const lines = labelOf(aircraft);
    const [width, height] = [Math.max(...lines.map(({ length }) => length)) * LETTER, lines.length * LINE];
    const corners = [at[0] + LABEL_GAP, at[0] - LABEL_GAP - width].flatMap((left) =>
      [at[1] - height, at[1]].map((top) => ({ left, top, cells: cellsOf(left, top, width, height) })),
    );
    const isCut = ({ left, top }) => !view.shows([left, top]) || !view.shows([left + width, top + height]);
    const covered = (corner) => corner.cells.filter((cell) => taken.has(cell)).length + 10 * isCut(corner);
    const best = corners.reduce((one, other) => (covered(other) < covered(one) ? other : one));
    if (covered(best) && !isNotable(aircraft) && drawn) continue;
    const { left, top, cells } = best;
    for (const cell of cells) taken.add(cell);
    lines.forEach((line, place) => {
      pen.fillStyle = colourOf(aircraft, colours) ?? (place ? colours.quiet : colours.ink);
      pen.strokeText(line, left, top + (place + 1) * LINE - 2);
      pen.fillText(line, left, top + (place + 1) * LINE - 2);
    });
    if (++drawn === LABELS) return;
  }
}

/** The plots and the ADS-B positions. In a crowd, those that lie on their aircraft would only blur it. */
function reports(pen, view, { placed, plots }, isCrowded, colours) {
  const agree = new Set();
  for (const aircraft of isCrowded ? placed : []) {
    const liesOnIt = ({ x, y }) => Math.hypot(x - aircraft.x, y - aircraft.y) * view.scale < MARK;
    for (const report of reportsOf(aircraft).filter(liesOnIt)) agree.add(report);
  }
  const inSight = (all) =>
    all
      .flatMap((report) => (agree.has(report) ? [] : [view.toScreen(report)]))
      .filter((at) => view.shows(at, 20));
  Object.assign(pen, { strokeStyle: colours.warn, lineWidth: 1 });
  for (const [left, top] of inSight(plots.filter(({ address }) => address)))
    pen.strokeRect(left - MARK, top - MARK, 2 * MARK, 2 * MARK);
  for (const [left, top] of inSight(plots.filter(({ address }) => !address)))
    pen.stroke(new Path2D(`M${left - 7} ${top - 7}l14 14m0 -14l-14 14`));
  for (const at of inSight(placed.flatMap(({ adsb }) => adsb ?? [])))
    stroke(pen, colours.accent, 1, () => pen.arc(...at, 1.6 * MARK, 0, 2 * Math.PI));
}

const reportsOf = ({ plots, adsb }) => (adsb ? [...plots, adsb] : plots);

function traffic(pen, view, picture, pointed, colours) {
  const shown = picture.placed
    .map((aircraft) => ({ aircraft, at: view.toScreen(aircraft) }))
    .filter(({ at }) => view.shows(at, 20));
  const isCrowded = shown.length > CROWD;
  for (const { aircraft } of shown) {
    const trail = [...aircraft.trail.slice(isCrowded ? -3 : 0), aircraft];
    stroke(pen, colours.edge, 1, () => trace(pen, view, trail));
  }
  reports(pen, view, picture, isCrowded, colours);
  for (const { aircraft, at } of shown)
    arrowhead(pen, at, aircraft, isCrowded ? 0.7 * MARK : MARK, colourOf(aircraft, colours) ?? colours.ink);
  const rank = ({ aircraft }) =>
    4 * (aircraft.id === pointed) + 2 * Boolean(aircraft.alert) + isNotable(aircraft);
  shown.sort((one, other) => rank(other) - rank(one));
  if (shown[0]?.aircraft.id === pointed) {
    const { aircraft, at } = shown[0];
    const hearers = picture.receivers.filter(({ name }) => aircraft.in_reach?.includes(name));
    stroke(pen, colours.good, 1, () => hearers.forEach((each) => trace(pen, view, [aircraft, each])));
    stroke(pen, colours.ink, 1.5, () => {
      pen.arc(...at, LABEL_GAP - 1, 0, 2 * Math.PI);
      for (const report of reportsOf(aircraft)) trace(pen, view, [aircraft, report]);
    });
  }
  labels(pen, view, isCrowded ? shown.filter(rank) : shown, colours);
  pen.fillStyle = colours.ink;
  if (isCrowded) pen.fillText("Zoom in for all labels, plots and ADS-B positions.", 64, 16);
}

export function drawMap(pen, view, picture, pointed, colours) {
  pen.font = FONT;
  drawGraticule(pen, view, picture.origin, colours);
  drawSites(pen, view, picture, colours);
  traffic(pen, view, picture, pointed, colours);
}

/** `elapsed` is the seconds on the clock since the picture was taken. */
export function drawBeams(pen, view, picture, elapsed, colours) {
  pen.fillStyle = colours.accent;
  for (const radar of picture.radars) {
    const azimuth = radar.azimuth + (360 * elapsed) / radar.period;
    const tip = (behind) => picture.beyond(radar, azimuth - behind, radar.range);
    pen.globalAlpha = 0.08;
    pen.beginPath();
    trace(pen, view, [radar, tip(0), tip(WAKE_DEGREES / 2), tip(WAKE_DEGREES)]);
    pen.fill();
    pen.globalAlpha = 0.7;
    stroke(pen, colours.accent, 1, () => trace(pen, view, [radar, tip(0)]));
  }
  pen.globalAlpha = 1;
}
