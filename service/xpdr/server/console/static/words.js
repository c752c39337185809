// An ARINC 429 word, given as 8 hex digits, by its parts.

const BNR = ["failure_warning", "no_computed_data", "functional_test", "normal"];
const SSM_BY_FORMAT = {
  bnr: BNR,
  characters: BNR,
  bcd: ["normal", "no_computed_data", "functional_test", "normal"],
  discrete: ["normal", "no_computed_data", "functional_test", "failure_warning"],
};

export const PARTS = { parity: [32, 32], SSM: [30, 31], data: [11, 29], SDI: [9, 10], label: [1, 8] };

const bitsOf = (word) => parseInt(word, 16).toString(2).padStart(32, "0");
const ones = (bits) => bits.replaceAll("0", "").length;

/** The bits from `last` down to `first`. Bit 1 is the word's lowest. */
export const partOf = (word, [first, last]) => bitsOf(word).slice(32 - last, 33 - first);

export const labelOf = (word) => parseInt(partOf(word, PARTS.label), 2).toString(8).padStart(3, "0");

export const hasOddParity = (word) => ones(bitsOf(word)) % 2 === 1;

export const statusOf = (word, format) => SSM_BY_FORMAT[format][parseInt(partOf(word, PARTS.SSM), 2)];

/** The word with another SSM. Its parity stays as good, or as bad, as it was. */
export function withStatus(word, format, status) {
  const bits = bitsOf(word);
  const ssm = SSM_BY_FORMAT[format].indexOf(status).toString(2).padStart(2, "0");
  const parity = ones(bits.slice(0, 3) + ssm) % 2;
  return parseInt(`${parity}${ssm}${bits.slice(3)}`, 2)
    .toString(16)
    .toUpperCase()
    .padStart(8, "0");
}
