// The transponder on show, as `watch.js` last read it.

/** Its state, and the service's tables. Every action is aimed at this `id`. */
export const seen = { id: null, state: null, profile: null, ended: null };

/** What a panel has gathered of it. That is kept while the page shows another. */
export const gathered = (panel, begin) => (seen.gathered[panel] ??= begin());

/** A field's name in words. An advisory has those of register 30, in its squitter too. */
export const titleOf = (name) => (seen.shown_as[name] ?? name).replaceAll("_", " ");
