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

export const sdiOf = (word) => parseInt(partOf(word, PARTS.SDI), 2);

/** The word with other bits in these ranges. Its parity stays as good, or as bad, as it was. */
export function withParts(word, ranges, given) {
  const [bits, rest] = [[...bitsOf(word)], [...given]];
  for (const [first, last] of ranges)
    bits.splice(32 - last, last - first + 1, ...rest.splice(0, last - first + 1));
  bits[0] = (ones(bitsOf(word)) + ones(bits.slice(1).join(""))) % 2;
  return parseInt(bits.join(""), 2).toString(16).toUpperCase().padStart(8, "0");
}

const binary = (code, size) => code.toString(2).padStart(size, "0");

export const withStatus = (word, format, status) =>
  withParts(word, [PARTS.SSM], binary(SSM_BY_FORMAT[format].indexOf(status), 2));

/** A good word of that label, whose data is zeros. */
export function blankWord({ label, sdi, format }) {
  const head = binary(sdi ?? 0, 2) + binary(parseInt(label, 8), 8);
  return withStatus(withParts("80000000", [PARTS.SDI, PARTS.label], head), format, "normal");
}
