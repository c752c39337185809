// How the parts of the page hear of what is watched.
//
//   leaving   what is on show is about to go, so nothing that was begun on it may go on
//   opened    another transponder, or a new one under the same id. It may be one that was on show before.
//   state     its state, when that has changed or entries have come
//   entry     a journal entry, or a notice that some were lost
//   squitter  a frame that it sent unasked, or a notice that some are missing
//   ended     why it is gone. All that was gathered stays.
//   absent    there is no transponder with this id
//   advance   `{time, goal}` while a long step of a manual clock keeps the page waiting, or else nothing
//   online    true, or the reason that the service cannot be read

const listeners = new EventTarget();

export const on = (name, listener) => listeners.addEventListener(name, ({ detail }) => listener(detail));

export const tell = (name, detail) => listeners.dispatchEvent(new CustomEvent(name, { detail }));
