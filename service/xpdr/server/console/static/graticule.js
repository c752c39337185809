// The parallels and meridians that are in sight, each named at the edge.

import { placesFor, roundStep } from "./format.js";
import { project, unproject } from "./geography.js";
import { stroke, trace } from "./pen.js";

const SPACING_PX = 90;
const NAME_PX = 45;
const POINTS = 48;
const NM_IN_A_DEGREE = 60;

const narrowing = (latitude) => Math.max(Math.cos((latitude * Math.PI) / 180), 0.01);

/** Round values in a range, each with its name. */
function lines([least, most], rough, signs) {
  const step = rough > 10 ? 30 : roundStep(rough);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, place) => {
    const value = (first + place) * step;
    const degrees = ((value + 540) % 360) - 180;
    return [value, `${Math.abs(degrees).toFixed(placesFor(step))}°${signs[Number(degrees < 0)]}`];
  });
}

const along = ([from, to]) =>
  Array.from({ length: POINTS + 1 }, (_, at) => from + ((to - from) * at) / POINTS);

export function drawGraticule(pen, view, origin, colours) {
  const centre = unproject(origin, view.centre);
  const degreesIn = (pixels) => pixels / view.scale / NM_IN_A_DEGREE;
  const reach = degreesIn(Math.hypot(view.width, view.height) / 2);
  const latitudes = [Math.max(centre.latitude - reach, -90), Math.min(centre.latitude + reach, 90)];
  const half = Math.min(reach / narrowing(Math.max(...latitudes.map(Math.abs))), 180);
  const longitudes = [centre.longitude - half, centre.longitude + half];

  /** Gives where the line comes into sight, if it does. */
  const draw = (places) => {
    const points = places.map((place) => project(origin, place));
    stroke(pen, colours.line, 1, () => trace(pen, view, points));
    return points.map((point) => view.toScreen(point)).find((at) => view.shows(at));
  };
  pen.fillStyle = colours.quiet;
  for (const [latitude, name] of lines(latitudes, degreesIn(SPACING_PX), "NS")) {
    const at = draw(along(longitudes).map((longitude) => ({ latitude, longitude })));
    if (at && at[0] < SPACING_PX) pen.fillText(name, 4, at[1] - 3);
  }
  for (const [longitude, name] of lines(
    longitudes,
    degreesIn(SPACING_PX) / narrowing(centre.latitude),
    "EW",
  )) {
    const at = draw(along(latitudes).map((latitude) => ({ latitude, longitude })));
    if (at && at[1] > view.height - SPACING_PX && at[0] > NAME_PX && at[0] < view.width - NAME_PX)
      pen.fillText(name, at[0] + 3, view.height - 5);
  }
}
