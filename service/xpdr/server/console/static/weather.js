// The airspace's wind and air, under the scope.

import { $, el, rebuild } from "./dom.js";
import { rounded } from "./format.js";

const MOST_ROWS = 6;
const STANDARD_QNH = 1013.25;

export const windText = (direction, speed) => `from ${Math.round(direction)}° at ${Math.round(speed)} kt`;

/** The arrow points the way that the air moves. */
function windRow([feet, direction, speed]) {
  const arrow = el("span", { class: "arrow", "aria-hidden": "true" }, speed ? "↓" : "·");
  arrow.style.rotate = `${direction}deg`;
  return el("li", {}, arrow, ` ${Math.round(feet).toLocaleString("en")} ft: ${windText(direction, speed)}`);
}

export function showWeather(weather) {
  const { wind = [], temperature = 0, qnh = STANDARD_QNH } = weather ?? {};
  const stride = Math.max(Math.ceil((wind.length - 1) / (MOST_ROWS - 1)), 1);
  const rows = wind.filter((_, place) => place % stride === 0 || place === wind.length - 1);
  const air = [
    temperature && `ISA ${temperature > 0 ? "+" : ""}${rounded(temperature, 1)} °C`,
    qnh !== STANDARD_QNH && `QNH ${rounded(qnh, 1)} mb`,
  ].filter(Boolean);
  $("weather").hidden = !rows.length && !air.length;
  rebuild($("weather"), [rows, air], () => [
    el("li", {}, el("b", {}, rows.length ? "Wind" : "Air")),
    ...rows.map(windRow),
    ...air.map((text) => el("li", {}, text)),
  ]);
}
