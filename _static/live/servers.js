// Kernels on a Jupyter server: that of `ifmlib serve`, or one on Binder. See live.js for what a
// provider of kernels is.
live.servers = (() => {
  const { ROOT, Failure } = live;
  const ON_LOOPBACK = ["127.0.0.1", "localhost"].includes(location.hostname);
  const TOKEN_KEY = "ifmlib-token";
  const RECONNECT_SECONDS = 3;
  const RESTART_SECONDS = 10;
  const TOO_MANY = "Binder has had too many launches from your network in this hour. " +
    "Python in your browser has no such limit: press Dismiss, and then Go live.";

  // A browser may refuse storage. Then values last only as long as the page.
  const memory = new Map();
  function remember(key, value) {
    memory.set(key, value);
    try { localStorage.setItem(key, JSON.stringify(value)); } catch { /* kept in memory */ }
  }
  function recall(key) {
    try { return JSON.parse(localStorage.getItem(key)) ?? memory.get(key); } catch { return memory.get(key); }
  }

  // Keep the token of `ifmlib serve` for the other pages, and take it out of the address bar.
  const address = new URL(location.href);
  if (ON_LOOPBACK && address.searchParams.has("token")) {
    remember(TOKEN_KEY, address.searchParams.get("token"));
    address.searchParams.delete("token");
    history.replaceState(history.state, "", address);
  }

  function request(server, path, options = {}) {
    return fetch(`${server.url}api/${path}`, {
      headers: { Authorization: `token ${server.token}` },
      signal: AbortSignal.timeout(15000),
      ...options,
    });
  }

  /** The HTTP status of a request, or 0 if nothing answers. */
  const status = (server, path) => request(server, path).then((reply) => reply.status, () => 0);

  const SERVER_GONE = "The server does not answer. If you stopped `ifmlib serve`, start it again " +
    "and open the address that it prints.";

  /** A server on Binder. The chapters share one for as long as it lives. */
  async function binderServer(buildUrl, signal, report) {
    const earlier = recall(buildUrl);
    if (earlier && (await status(earlier, "status")) === 200) return earlier;

    signal.throwIfAborted();
    report("Asking Binder for a server…");
    const events = new EventSource(buildUrl);
    const launch = new Promise((resolve, reject) => {
      events.onerror = () => reject(new Failure("Binder cannot be reached, or broke off."));
      events.onmessage = (event) => {
        const { phase = "", message = "", url, token, status_code } = JSON.parse(event.data);
        if (status_code === 429) return reject(new Failure(TOO_MANY));
        switch (phase.toLowerCase()) {
          case "ready": return resolve({ url: url.replace(/\/?$/, "/"), token });
          case "failed": return reject(new Failure(`Binder could not start a server. ${message}`));
          case "built": case "launching": return report("Binder is starting a server…");
          case "waiting": case "fetching": case "building": case "pushing":
            return report(`Binder is preparing the book (${phase}). This can take some minutes…`);
        }
      };
    });
    const server = await live.unlessAborted(launch, signal).finally(() => events.close());
    remember(buildUrl, server);
    return server;
  }

  /** Start a kernel on the server, and remove it when `life` is aborted. */
  async function start(server, editor, life, report) {
    const renderer = await live.session.loadThebe(await live.downloads.get(editor, life.signal, report));
    report("Starting the kernel…");
    const settings = { baseUrl: server.url, token: server.token, appendToken: true };
    const session = await live.session.open(settings, renderer, life.signal, ({ id, kernel }) => {
      // With keepalive the request outlives a page that is closing.
      const options = { method: "DELETE", keepalive: true, signal: null };
      const remove = () => request(server, `sessions/${id}`, options).catch(() => {});
      if (life.signal.aborted) return remove();
      watch(server, kernel, (reason) => life.abort(new Failure(reason)));
      life.signal.addEventListener("abort", () => {
        // A server cannot remove a crashed kernel while it is still restarting it.
        if (life.signal.reason instanceof Failure) setTimeout(remove, 1000 * RESTART_SECONDS);
        else remove();
      });
    });
    // A lost server is reported by the watch.
    return { renderer, session, interrupt: () => session.kernel.interrupt().catch(() => {}) };
  }

  function watch(server, kernel, onDeath) {
    const died = "The kernel has died, and its variables are lost.";
    const lost = server.binder
      ? "The connection to Binder is lost. Binder closes servers that lie idle."
      : SERVER_GONE;
    kernel.statusChanged.connect((_, state) => {
      // A server restarts a crashed kernel unasked, but without the page's set-up.
      if (["restarting", "autorestarting", "dead"].includes(state)) onDeath(died);
    });
    kernel.connectionStatusChanged.connect(async (_, state) => {
      if (state === "connected") return;
      // The client would go on trying for minutes. Allow for a blip, then ask the server.
      await new Promise((resolve) => setTimeout(resolve, 1000 * RECONNECT_SECONDS));
      if (kernel.isDisposed || kernel.connectionStatus === "connected") return;
      const answer = await status(server, `kernels/${kernel.id}`);
      if (answer === 404 && !server.binder) onDeath(died);
      else if (answer !== 200 || state === "disconnected") onDeath(lost);
    });
  }

  /** The provider for `ifmlib serve`, or null if something else serves this page. */
  async function local(listed) {
    if (!ON_LOOPBACK) return null;
    const { jupyter, libraries } = await fetch(new URL("_static/live-server.json", ROOT), { cache: "no-store" })
      .then((reply) => reply.json()).catch(() => ({}));
    if (!jupyter) return null;
    // A site built offline lacks the editor. The server may have it from `npm ci`.
    const editor = listed.editor.map((file) => ({
      ...file, url: libraries ? file.url.replace(/^https:.*\/npm\/([\w-]+)@[\d.]+/, `${libraries}$1`) : file.url,
    }));
    return {
      place: "on this machine",
      invitation: () => "Python runs on this machine.",
      async start(life, report) {
        const server = { url: new URL(jupyter, location.href).href, token: recall(TOKEN_KEY) };
        const answer = await status(server, "status");
        if (answer === 200) return start(server, editor, life, report);
        throw new Failure(answer !== 403 ? SERVER_GONE : "This browser lacks the server's token. " +
          "Open the whole address that `ifmlib serve` printed, then try again.");
      },
    };
  }

  const binder = (listed, buildUrl) => ({
    place: "on Binder, a public service",
    async start(life, report) {
      const server = await binderServer(buildUrl, life.signal, report);
      return start({ ...server, binder: true }, listed.editor, life, report);
    },
  });

  return { local, binder };
})();
