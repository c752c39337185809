// Paints what stands still on the scope: radars, receivers and areas of interference, each with its rings.

import { LINE, stroke, trace } from "./pen.js";

/** A dashed line that is far longer than the screen would take long to work out, so that one is solid. */
function rings(pen, view, all, colour, dashes) {
  for (const { range, points } of all) {
    pen.setLineDash(range * view.scale < 2 * view.width ? dashes : []);
    stroke(pen, colour, 1, () => trace(pen, view, points));
  }
  pen.setLineDash([]);
}

function nameRing(pen, view, { points }, text) {
  const [across, down] = view.toScreen(points[0]);
  pen.fillText(text, across + 3, down - 3);
}

function drawRadar(pen, view, radar, colours) {
  const [left, top] = view.toScreen(radar);
  rings(pen, view, radar.rings.slice(-1), colours.edge, []);
  rings(pen, view, radar.rings.slice(0, -1), colours.edge, [2, 4]);
  pen.fillStyle = colours.quiet;
  for (const ring of radar.rings[0].range * view.scale > 2 * LINE ? radar.rings : [])
    nameRing(pen, view, ring, `${ring.range} NM`);
  pen.fillStyle = colours.accent;
  pen.fillRect(left - 6, top - 1, 12, 2);
  pen.fillRect(left - 1, top - 6, 2, 12);
  pen.fillText(radar.name, left + 8, top + LINE + 2);
}

function drawReceiver(pen, view, receiver, colours) {
  const [left, top] = view.toScreen(receiver);
  rings(pen, view, [receiver.ring], colours.good, [7, 5]);
  pen.fillStyle = colours.good;
  nameRing(pen, view, receiver.ring, receiver.name);
  pen.fill(new Path2D(`M${left} ${top - 6}l6 10h-12z`));
  pen.fillText(`${receiver.name} ${Math.round(receiver.ring.range)} NM`, left + 8, top + 4);
}

function drawArea(pen, view, { ring, gnss }, colours) {
  rings(pen, view, [ring], colours.bad, [3, 3]);
  Object.assign(pen, { fillStyle: colours.bad, globalAlpha: 0.06 });
  pen.fill();
  pen.globalAlpha = 1;
  nameRing(pen, view, ring, `GNSS ${gnss}`);
}

export function drawSites(pen, view, { areas, radars, receivers }, colours) {
  for (const area of areas) drawArea(pen, view, area, colours);
  for (const radar of radars) drawRadar(pen, view, radar, colours);
  for (const receiver of receivers) drawReceiver(pen, view, receiver, colours);
}
