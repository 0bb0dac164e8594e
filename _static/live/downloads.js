// Downloads the files that _ext/downloads.py lists, and checks their digests. They are then held
// for as long as the page is open: a retry fetches only the rest, and a restart fetches nothing.
live.downloads = (() => {
  const { ROOT, Failure } = live;
  const SILENT_SECONDS = 30;
  const held = new Map(); // by digest
  const suspect = new Set(); // the browser's cache may have a bad copy of these

  const megabytes = (bytes) => Math.ceil(bytes / 1e6);
  const sizeOf = (files) => files.reduce((sum, file) => sum + file.size, 0);

  /** How many megabytes of these files are still to come. */
  const outstanding = (files) => megabytes(sizeOf(files.filter((file) => !held.has(file.integrity))));

  async function download(file, signal, onBytes) {
    const url = new URL(file.url, ROOT);
    const failure = (how, advice) => new Failure(`The download of ${file.name} from ${url.host} ${how}. ${advice}`);
    const broken = () => {
      throw failure("failed", "Check your connection.");
    };
    const reply = await fetch(url, { signal, cache: suspect.has(file.url) ? "reload" : "default" }).catch(broken);
    suspect.add(file.url);
    if (!reply.ok) {
      throw failure(`failed with status ${reply.status}`, "If this goes on, reload the page: the book may have a new edition.");
    }
    const chunks = [];
    for (const reader = reply.body.getReader(); ;) {
      const { done, value } = await reader.read().catch(broken);
      if (done) break;
      chunks.push(value);
      onBytes(value.length);
    }
    // Asked to check the digest, the first fetch would have shown no progress. And crypto.subtle
    // is not there on plain HTTP, which is what a classroom's own server speaks.
    const blob = new Blob(chunks, { type: file.name.endsWith(".js") ? "text/javascript" : "" });
    const copy = URL.createObjectURL(blob);
    const intact = await fetch(copy, { integrity: file.integrity }).then(() => true, () => false);
    URL.revokeObjectURL(copy);
    if (!intact) throw failure("is damaged, or is not the file that the book expects", "It was not used.");
    held.set(file.integrity, blob);
  }

  /** Return the files as blobs, by name. `report` is told the progress, and `onFile` gets each early. */
  async function get(files, signal, report, onFile = () => {}) {
    const wanted = files.filter((file) => !held.has(file.integrity));
    const total = sizeOf(wanted);
    const batch = new AbortController();
    let received = 0, watchdog;
    function onBytes(count) {
      if (batch.signal.aborted) return;
      received += count;
      clearTimeout(watchdog);
      watchdog = setTimeout(
        () => batch.abort(new Failure("The download has stalled. Check your connection.")),
        1000 * SILENT_SECONDS,
      );
      report(`Downloading ${megabytes(total)} MB…`, received / total);
    }

    if (total) onBytes(0);
    try {
      const all = Promise.all(files.map(async (file) => {
        if (wanted.includes(file)) await download(file, batch.signal, onBytes);
        onFile(file.name, held.get(file.integrity));
      }));
      await live.unlessAborted(live.unlessAborted(all, batch.signal), signal);
    } finally {
      clearTimeout(watchdog);
      batch.abort();
    }
    return new Map(files.map((file) => [file.name, held.get(file.integrity)]));
  }

  return { get, outstanding };
})();
