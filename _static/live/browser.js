// A kernel in the page: worker.js runs Python, and Thebe is given stand-ins for a server's API and
// socket that lead to it. See live.js for what a provider of kernels is.
live.browser = (() => {
  const { ROOT, Failure, Unavailable, randomName, unlessAborted } = live;
  const LOCALLY = "To run it on your own machine, open a terminal in the book's folder and run " +
    "`pip install -r requirements.txt`, `jupyter-book build .` and `ifmlib serve`.";

  /** Why this page cannot run Python, if it cannot. */
  function obstacle(listed) {
    if (location.protocol === "file:") return "A page opened from a file cannot run code.";
    if (!listed.python) return "This copy of the book was built without Python for the browser.";
    if (!window.WebAssembly) return "This browser has no WebAssembly, which Python needs.";
  }

  /** Start a worker. It ends when `life` is aborted, and aborts `life` if it dies. */
  function startWorker(script, life) {
    const address = URL.createObjectURL(script);
    const name = `ifmlib-python-${randomName()}`;
    const worker = new Worker(address, { name });
    let ready = false;
    life.signal.addEventListener("abort", () => {
      worker.terminate();
      URL.revokeObjectURL(address);
    });
    function die(cause = "") {
      if (cause) console.warn(cause);
      life.abort(new Failure(ready
        ? "The kernel has died, and its variables are lost. It may have run out of memory."
        : "Python could not start in this browser. It may be short of memory."));
    }
    worker.onerror = (event) => {
      event.preventDefault();
      die(event.message);
    };
    worker.addEventListener("message", ({ data }) => {
      if (data.locked) navigator.locks.request(name, () => die());
      if (data.death) die(data.death);
      ready ||= data.ready;
    });
    return worker;
  }

  /** Start Python while its files are still coming in. Return the worker, and Thebe's renderer. */
  async function startPython({ editor, python, lock }, life, report) {
    const script = python.find((file) => file.name === "worker.js");
    const first = await live.downloads.get([script], life.signal, () => {});
    const worker = startWorker(first.get(script.name), life);
    let stage = "Starting Python…", downloaded = false;
    const ready = new Promise((resolve) => worker.addEventListener("message", ({ data }) => {
      stage = data.stage ?? stage;
      if (data.stage && downloaded) report(stage);
      if (data.ready) resolve();
    }));
    worker.postMessage({ lock, names: python.map((file) => file.name) });
    const hand = (name, blob) => worker.postMessage({ name, blob });
    const files = await live.downloads.get([...python, ...editor], life.signal, report, hand);
    downloaded = true;
    report(stage);
    const renderer = await live.session.loadThebe(files);
    await unlessAborted(ready, life.signal);
    return { worker, renderer };
  }

  /** The settings with which Jupyter's client takes the worker for a server with one kernel. */
  function asServer(worker) {
    const kernel = { id: randomName(), name: "python3" };
    const session = { id: randomName(), path: "page.ipynb", name: "", type: "notebook", kernel };
    const unchanged = (message) => message;
    return {
      baseUrl: ROOT.href,
      serializer: { serialize: unchanged, deserialize: unchanged },
      async fetch({ method, url }) {
        if (method === "POST") return Response.json(session, { status: 201 });
        return Response.json([/api\/sessions[^/]*$/.test(url) ? session : kernel]);
      },
      WebSocket: class {
        protocol = "";
        constructor() {
          worker.onmessage = ({ data }) => data.message && this.onmessage({ data: data.message });
          setTimeout(() => this.onopen());
        }
        send(message) { worker.postMessage(message); }
        close() {}
      },
    };
  }

  function provider(listed) {
    const files = [...listed.editor, ...(listed.python ?? [])];
    return {
      place: "in this browser",
      invitation() {
        if (obstacle(listed)) return "";
        const size = live.downloads.outstanding(files);
        return `Python runs in your browser${size ? `, after a download of up to ${size} MB` : ""}.`;
      },
      async start(life, report) {
        if (obstacle(listed)) throw new Unavailable(`${obstacle(listed)} ${LOCALLY}`);
        const { worker, renderer } = await startPython(listed, life, report);
        return { renderer, session: await live.session.open(asServer(worker), renderer, life.signal) };
      },
    };
  }

  return { provider };
})();
