// The "Go live" bar: its states, the choice of kernel, and the queue of cells to run.
//
// A provider of kernels has a `place`, an `invitation()` and `start(life, report)`, which gives
// {session, renderer} and, if it can, `interrupt()`. `life` is an AbortController: the bar aborts
// it to end the kernel, and the provider aborts it with a Failure if the kernel dies.
document.addEventListener("DOMContentLoaded", () => {
  const bar = document.querySelector(".live-bar");
  if (!bar) return;
  const { Failure, Unavailable, make, editors } = live;
  const control = (name) => bar.querySelector(`.live-${name}`);
  const SHOWN_IN = {
    start: ["static", "failed", "unavailable"],
    binder: ["static", "failed", "unavailable"],
    cancel: ["starting"],
    "run-all": ["ready"],
    stop: ["busy"],
    restart: ["busy", "ready"],
    dismiss: ["failed"],
  };

  const cells = live.work(bar);
  const setUp = cells.filter((cell) => cell.tagged("thebe-init") || cell.tagged("explorer"));
  const listed = JSON.parse(control("downloads").textContent);
  const usual = live.servers.local(listed).then((local) => local ?? live.browser.provider(listed));
  let provider, life, kernel;

  function show(state, message, fraction) {
    const focused = bar.contains(document.activeElement);
    bar.dataset.state = state;
    document.documentElement.classList.toggle("live-on", ["busy", "ready"].includes(state));
    for (const [name, states] of Object.entries(SHOWN_IN)) {
      control(name)?.toggleAttribute("hidden", !states.includes(state));
    }
    control("start").textContent = state === "failed" ? "Try again" : "Go live";
    control("progress").hidden = fraction === undefined;
    control("progress").value = fraction ?? 0;
    // A screen reader would read the same words out again.
    if (control("status").textContent !== message) {
      control("status").replaceChildren(...message.split("`").map(
        (text, index) => (index % 2 ? make("code", "", text) : text),
      ));
    }
    if (focused && (document.activeElement.hidden || !bar.contains(document.activeElement))) {
      bar.querySelector("button:not([hidden])").focus({ preventScroll: true });
    }
  }

  /** End the kernel, if there is one, and offer the usual one. */
  async function invite() {
    life?.abort();
    provider = await usual;
    show("static", `Edit and run the code on this page. ${provider.invitation()}`);
  }

  /** Start a kernel in place of any other, run `batch`, and then say `closing`. */
  async function goLive(batch = setUp, closing) {
    life?.abort();
    const ours = (life = new AbortController());
    const { signal } = ours;
    const report = (message, fraction) => signal.aborted || show("starting", message, fraction);
    signal.addEventListener("abort", () => {
      kernel = null;
      // After the provider has cleared up, since that may write to a cell.
      queueMicrotask(() => cells.forEach(editors.revert));
      if (signal.reason instanceof Unavailable) show("unavailable", signal.reason.message);
      else if (signal.reason instanceof Failure) {
        show("failed", `${signal.reason.message} The page's own sliders still work.`);
      }
    });
    try {
      report("Starting…");
      const started = await provider.start(ours, report);
      signal.throwIfAborted();
      if (!cells[0].thebe) editors.mount(cells, started.renderer, run);
      cells.forEach((cell) => cell.thebe.attachSession(started.session));
      kernel = { ...started, signal, queue: Promise.resolve(), waiting: 0, stops: 0 };
      run(batch, "Setting up", closing);
    } catch (error) {
      ours.abort(error instanceof Failure ? error : new Failure(`Could not go live: ${error}`));
    }
  }

  /** Run cells in turn, after those already waiting, up to the first error. */
  function run(batch, verb = "Running", closing = `Live ${provider.place}. Edit any cell; Shift+Enter runs it.`) {
    if (!kernel) return bar.scrollIntoView({ block: "nearest" });
    const asked = kernel;
    const { signal, stops } = asked;
    asked.waiting += 1;
    show("busy", `${verb}…`);
    batch.forEach((cell) => (cell.element.dataset.live = "waiting"));
    asked.queue = asked.queue.then(async () => {
      let failed = null;
      for (const [index, cell] of batch.entries()) {
        if (signal.aborted) return;
        if (failed || asked.stops !== stops) {
          delete cell.element.dataset.live;
          continue;
        }
        if (batch.length > 1) show("busy", `${verb}: cell ${index + 1} of ${batch.length}…`);
        asked.running = cell;
        if (!(await editors.execute(cell, signal))) failed = cell;
      }
      if (signal.aborted) return;
      if (failed && asked.stops === stops && batch.length > 1) live.reveal(failed.element);
      if (--asked.waiting) return;
      if (asked.stops !== stops) show("ready", "Stopped. The kernel is still live.");
      else show("ready", failed ? "A cell stopped with an error, shown under it." : closing);
    });
  }

  function stop() {
    kernel.stops += 1;
    if (kernel.interrupt) return kernel.interrupt();
    // The set-up must not walk into the same loop again.
    const culprit = setUp.indexOf(kernel.running);
    goLive(
      culprit < 0 ? setUp : setUp.slice(0, culprit),
      "Stopped. Python had to restart, so its variables are lost. Your code is unchanged.",
    );
  }

  control("start").onclick = () => goLive();
  control("restart").onclick = () => goLive();
  control("run-all").onclick = () => run(cells);
  control("stop").onclick = stop;
  control("cancel").onclick = invite;
  control("dismiss").onclick = invite;
  control("binder")?.addEventListener("click", () => {
    provider = live.servers.binder(listed, bar.dataset.binder);
    goLive();
  });
  addEventListener("pagehide", invite);
  invite();
});
