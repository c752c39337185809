// One text that outlasts a reload. Where storage is forbidden, it is forgotten.

export function kept(storage, key) {
  const attempt = (use) => {
    try {
      return use(window[storage]);
    } catch {
      return null;
    }
  };
  return {
    get: () => attempt((store) => store.getItem(key)),
    set: (text) => attempt((store) => store.setItem(key, text)),
  };
}
