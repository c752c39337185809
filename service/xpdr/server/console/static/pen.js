// Lines on a canvas, from points on the map.

/** Pixels from one line of text to the next. */
export const LINE = 12;

export function trace(pen, view, [first, ...others]) {
  pen.moveTo(...view.toScreen(first));
  for (const point of others) pen.lineTo(...view.toScreen(point));
}

export function stroke(pen, colour, width, build) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  build();
  pen.stroke();
}
