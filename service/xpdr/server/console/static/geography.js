// The scope's map. It is azimuthal equidistant, so it has no seam at a pole or at the 180th meridian.
// Its unit is the nautical mile, with x east and y north of the origin.

const { sin, cos, asin, atan2, hypot, PI } = Math;
const RADIAN = 180 / PI;
const EARTH_NM = 3440.065;

const radians = ({ latitude, longitude }) => [latitude / RADIAN, longitude / RADIAN];

/** The place at a distance and an azimuth from another. */
export function destination(from, azimuth, distance) {
  const [latitude, longitude] = radians(from);
  const [arc, course] = [distance / EARTH_NM, azimuth / RADIAN];
  const reached = asin(sin(latitude) * cos(arc) + cos(latitude) * sin(arc) * cos(course));
  const turn = atan2(sin(course) * sin(arc) * cos(latitude), cos(arc) - sin(latitude) * sin(reached));
  return { latitude: reached * RADIAN, longitude: (longitude + turn) * RADIAN };
}

export function project(origin, place) {
  const [[from, meridian], [to, longitude]] = [radians(origin), radians(place)];
  const turn = longitude - meridian;
  const east = cos(to) * sin(turn);
  const north = cos(from) * sin(to) - sin(from) * cos(to) * cos(turn);
  const up = sin(from) * sin(to) + cos(from) * cos(to) * cos(turn);
  const aside = hypot(east, north);
  const stretch = aside && (atan2(aside, up) * EARTH_NM) / aside;
  return { x: east * stretch, y: north * stretch };
}

export const unproject = (origin, { x, y }) => destination(origin, atan2(x, y) * RADIAN, hypot(x, y));

export function distance(one, other) {
  const { x, y } = project(one, other);
  return hypot(x, y);
}
