// What there is to say of an aircraft on the scope: its alert, its troubles and its equipment.

const EMERGENCIES = { 7500: "unlawful interference", 7600: "no radio", 7700: "emergency" };
/** Flight status from 4 says that ident is pressed. */
const FIRST_IDENT = 4;
const LATEST_ADSB = 2;

/** A silent transponder raises none, whatever its squawk is and its last plots say. */
export function alertOf({ squawk, silent }, plots) {
  if (silent) return "";
  if (squawk in EMERGENCIES) return `${squawk} ${EMERGENCIES[squawk]}`;
  if (plots.some(({ advisory }) => advisory)) return "advisory";
  return plots.some(({ fs }) => fs >= FIRST_IDENT) ? "ident" : "";
}

/** The gravest first. `twins` are the others that have its address. */
export function troublesOf({ silent, dead_buses: dead = [], no_altitude: noAltitude, faults }, twins) {
  return [
    silent,
    twins.length > 0 && "shared address",
    ...dead.map((bus) => `dead bus ${bus}`),
    noAltitude && "no altitude",
    faults && "faults on",
  ].filter(Boolean);
}

/** Only for what differs from today's usual fit. */
export function equipmentTag({ mode_s: hasModeS, adsb_version: version }) {
  if (!hasModeS) return "A/C";
  return version !== null && version < LATEST_ADSB ? `v${version}` : "";
}

export function equipmentText({ mode_s: hasModeS, adsb_version: version }) {
  if (!hasModeS) return "Mode A/C only";
  return `Mode S, ${version === null ? "no ADS-B" : `ADS-B version ${version}`}`;
}
