// The reader's edits in the browser's storage. Each has a key of its own, so that two tabs never
// overwrite each other's cells, and an entry that cannot be read is left as it is.
live.store = (page) => {
  const VERSION = 1;
  // Books under different paths of one host share its storage.
  const prefix = `ifmlib-edit:${live.ROOT.pathname}${page}:`;
  const unsaved = new Map(); // what the browser refused to store

  const isEdit = (entry) => entry?.version === VERSION
    && ["text", "original", "name"].every((field) => typeof entry[field] === "string")
    && Array.isArray(entry.page) && Number.isInteger(entry.index) && entry.index in entry.page;

  function parse(key, raw) {
    let entry;
    try { entry = JSON.parse(raw); } catch { /* damaged */ }
    if (isEdit(entry)) return { ...entry, key };
    return { key, unreadable: true, text: typeof entry?.text === "string" ? entry.text : raw };
  }

  function stored() {
    try {
      return Object.entries(localStorage).filter(([key]) => key.startsWith(prefix));
    } catch {
      return []; // blocked; the reader is told when there is an edit to lose
    }
  }

  /** Store what is waiting. A deletion may have made room for it. */
  function flush() {
    for (const [key, raw] of unsaved) {
      try {
        localStorage.setItem(key, raw);
        unsaved.delete(key);
      } catch { /* full or blocked */ }
    }
  }

  return {
    /** Every entry of this page, the newest first. */
    read: () => [...new Map([...stored(), ...unsaved])].map(([key, raw]) => parse(key, raw))
      .sort((one, other) => (other.saved ?? 0) - (one.saved ?? 0)),
    /** Store an edit, under a new key if it has none, and return it with its key. */
    write({ key = prefix + live.randomName(), ...edit }) {
      unsaved.set(key, JSON.stringify({ version: VERSION, saved: Date.now(), ...edit }));
      flush();
      return { ...edit, key };
    },
    remove(key) {
      unsaved.delete(key);
      try { localStorage.removeItem(key); } catch { /* it was never stored */ }
      flush();
    },
    failing: () => unsaved.size > 0,
    /** Call back when another tab has changed this page's entries, or may have. */
    watch(onChange) {
      addEventListener("storage", ({ key }) => (key === null || key.startsWith(prefix)) && onChange());
      addEventListener("pageshow", ({ persisted }) => persisted && onChange());
    },
  };
};
