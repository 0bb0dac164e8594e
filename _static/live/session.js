// Thebe, and a session with a kernel through it, wherever that kernel runs.
live.session = (() => {
  const { Failure, randomName, unlessAborted } = live;
  const START_SECONDS = 90;
  let loading;

  /** Run Thebe from its downloaded files, once. */
  function loadThebe(files) {
    return (loading ??= (async () => {
      const [styles, requireSource] = await Promise.all(
        ["thebe.css", "require.js"].map((name) => files.get(name).text()),
      );
      await new Promise((onload, onerror) => document.head.append(Object.assign(
        document.createElement("script"),
        { src: URL.createObjectURL(files.get("index.js")), onload, onerror },
      ))).catch(() => {
        throw new Failure("This site's security policy does not let the code editor run.");
      });
      // In a layer, Jupyter's styles give way to the book's.
      document.head.appendChild(document.createElement("style")).textContent = `@layer { ${styles} }`;
      // Thebe fetches require.js from a fixed address, and shows no widget until it has it.
      const realFetch = window.fetch;
      window.fetch = (resource, ...rest) =>
        String(resource).startsWith("https://cdnjs.cloudflare.com/ajax/libs/require.js/")
          ? Promise.resolve(new Response(requireSource))
          : realFetch(resource, ...rest);
      return makeRenderer();
    })());
  }

  function makeRenderer() {
    // With this pair Thebe accepts LaTeX output but loads no MathJax: the page has its own.
    const renderer = thebeCore.api.makeRenderMimeRegistry({ mathjaxUrl: "none", mathjaxConfig: "" });
    renderer.removeMimeType("application/json"); // its viewer is in files that the site lacks
    renderer.latexTypesetter = {
      typeset(element) {
        if (!element.classList.contains("jp-RenderedLatex") || !window.MathJax?.typesetPromise) return;
        element.textContent = element.textContent.replace(/\$\$?([^$]+)\$\$?/g, "\\($1\\)");
        element.classList.add("mathjax_process");
        MathJax.typesetPromise([element]);
      },
    };
    return renderer;
  }

  /** Start a kernel for this page alone. `onSession` gets it before it has answered. */
  async function open(serverSettings, renderer, signal, onSession = () => {}) {
    const { api } = window.thebeCore;
    signal.throwIfAborted();
    const client = api.connectToJupyter(api.makeConfiguration({ serverSettings }));
    signal.addEventListener("abort", () => client.dispose());
    // Pages that ask for the same path would be given the same kernel.
    const options = { path: `page-${randomName()}.ipynb`, kernelName: "python3" };
    const started = client.startNewSession(renderer, options).then(async (session) => {
      onSession(session);
      await session.kernel.info;
      return session;
    });
    return unlessAborted(unlessAborted(started, AbortSignal.timeout(1000 * START_SECONDS)), signal).catch(() => {
      throw new Failure("The kernel could not start.");
    });
  }

  return { loadThebe, open };
})();
