// Runs Pyodide and kernel.py off the page's thread. browser.js sends the files as it
// downloads them, and after that the requests for the kernel. Nothing here touches the network.
const FOLDER = "https://downloaded.invalid/";

// Each import is compiled from source here. IPython's terminal would take a second, and is not used.
const WITHOUT_TERMINAL = `
import sys, types
sys.modules["IPython.terminal.embed"] = types.SimpleNamespace(embed=None)
`;

const report = (stage) => postMessage({ stage });
const die = (error) => postMessage({ death: String(error) });

let answer; // hands a request to the kernel
const arrivals = new Map();
/** A file's blob, once it has come, and the function that delivers it. */
function arrival(name) {
  if (!arrivals.has(name)) {
    let deliver;
    arrivals.set(name, { blob: new Promise((resolve) => (deliver = resolve)), deliver });
  }
  return arrivals.get(name);
}
const file = (name) => arrival(name).blob;

async function start({ lock, names }) {
  // A worker can end with no event. The page waits for this lock, which then comes free.
  navigator.locks?.request(self.name, () => new Promise(() => postMessage({ locked: true }))).catch(() => {});

  arrival("pyodide-lock.json").deliver(JSON.stringify(lock));
  const fetchOutside = fetch;
  self.fetch = async (resource, options) => {
    const address = String(resource);
    if (!address.startsWith(FOLDER)) return fetchOutside(resource, options);
    const type = address.endsWith(".wasm") ? "application/wasm" : "application/octet-stream";
    return new Response(await file(address.slice(FOLDER.length)), { headers: { "Content-Type": type } });
  };
  // Pyodide only logs a failure to compile itself, and would leave the page waiting.
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = (...given) => instantiate(...given).catch(die);

  for (const name of ["pyodide.js", "pyodide.asm.js"]) importScripts(URL.createObjectURL(await file(name)));
  const pyodide = await loadPyodide({ indexURL: FOLDER });

  report("Loading NumPy, SciPy and the book's library…");
  const locked = Object.values(lock.packages).map((entry) => entry.file_name);
  const wheels = names.filter((name) => name.endsWith(".whl") && !locked.includes(name));
  await pyodide.loadPackage(
    [...Object.keys(lock.packages), ...wheels.map((name) => FOLDER + name)],
    { messageCallback() {}, errorCallback: die },
  );

  report("Starting the kernel…");
  pyodide.runPython(WITHOUT_TERMINAL);
  const globals = pyodide.toPy({ __name__: "kernel" });
  pyodide.runPython(await (await file("kernel.py")).text(), { globals, filename: "kernel.py" });
  const kernel = globals.get("start")((text, buffers) => {
    postMessage({ message: { ...JSON.parse(text), buffers: buffers.toJs() } });
  });
  answer = ({ buffers = [], ...request }) => {
    const copies = pyodide.toPy(buffers.map((buffer) => new Uint8Array(buffer.buffer ?? buffer)));
    kernel.handle(JSON.stringify(request), copies);
    copies.destroy();
  };
  postMessage({ ready: true });
}

onmessage = async ({ data }) => {
  try {
    if (data.lock) await start(data);
    else if (data.blob) arrival(data.name).deliver(data.blob);
    else answer(data);
  } catch (error) {
    die(error); // IPython catches a cell's errors, so this is the interpreter's own
  }
};
