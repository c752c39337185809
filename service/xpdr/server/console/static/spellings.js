// The labels whose value is no number: a squawk, or some characters of the flight ID.

import { seen } from "./seen.js";
import { portKey } from "./wiring.js";
import { partOf, withParts } from "./words.js";

/** A box would drop a space at either end, and show none. */
const SPACE = "_";

const ALPHABETS = {
  squawk: {
    unit: "squawk",
    size: 3,
    form: (length) => `${length} octal digits`,
    accepts: (text, length) => /^[0-7]+$/.test(text) && text.length === length,
    letter: (code) => `${code}`,
    code: (letter) => Number(letter),
  },
  flight_id: {
    unit: "text",
    size: 7,
    form: (length) => `up to ${length} of A-Z and 0-9, with ${SPACE} for a space`,
    accepts: (text, length) => /^[\w ]+$/.test(text) && text.length <= length,
    letter: (code) => (code > 32 ? String.fromCharCode(code) : SPACE),
    code: (letter) => (letter === SPACE ? " " : letter.toUpperCase()).charCodeAt(0),
  },
};

/** How to read and write the label's value, if it has whole digits or characters of a control. */
export function spellingOf(port) {
  const { control, ranges } = seen.spellings[portKey(port)] ?? {};
  if (!control) return null;
  const { unit, size, form, accepts, letter, code } = ALPHABETS[control];
  const length = ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0) / size;
  if (!Number.isInteger(length)) return null;
  const bitsOf = (each) => code(each).toString(2).padStart(size, "0");
  return {
    unit,
    about: `${form(length)}, in bits ${ranges.map((range) => range.join("-")).join(" and ")}`,
    objection: (text) => !accepts(text, length) && `value: '${text}' is not ${form(length)}`,
    read(word) {
      const bits = ranges.map((range) => partOf(word, range)).join("");
      return bits.replace(new RegExp(`.{${size}}`, "g"), (each) => letter(parseInt(each, 2)));
    },
    write: (word, text) => withParts(word, ranges, [...text.padEnd(length, SPACE)].map(bitsOf).join("")),
  };
}
