// The page as a Jupyter notebook, with the reader's edits in it.
live.notebook = (() => {
  const LEFT_OVER = "## Your other edits\n\nThese belong to no cell above.";

  function makeCell(type, source) {
    const unrun = type === "code" ? { execution_count: null, outputs: [] } : {};
    return { cell_type: type, id: live.randomName(), metadata: {}, source, ...unrun };
  }

  /** The notebook that the build made. With no connection, one of the page's code alone. */
  async function published(name, cells) {
    try {
      const options = { cache: "no-cache", signal: AbortSignal.timeout(15000) };
      const notebook = await (await fetch(new URL(`notebooks/${name}`, live.ROOT), options)).json();
      if (notebook.cells) return notebook;
    } catch { /* the edits must be rescued all the same */ }
    const note = `# ${document.title}\n\nThe page's text could not be fetched. This is its code.`;
    return {
      cells: [makeCell("markdown", note), ...cells.map((cell) => makeCell("code", cell.original))],
      metadata: { kernelspec: { display_name: "Python 3", language: "python", name: "python3" } },
      nbformat: 4,
      nbformat_minor: 5,
    };
  }

  /** Save the notebook. `strays` are the stored edits that belong to none of the `cells`. */
  async function download(page, cells, strays) {
    const name = `${page.split("/").pop()}.ipynb`;
    const notebook = await published(name, cells);
    // The notebook has the page's cells in the same order, among some that the page leaves out.
    const code = notebook.cells.filter((cell) => cell.cell_type === "code");
    const rest = strays.map(({ text, unreadable }) => makeCell(unreadable ? "raw" : "code", text));
    for (const { original, edit } of cells) {
      const found = code.findIndex(({ source }) => [source].flat().join("").trim() === original.trim());
      const target = code.splice(0, found + 1).pop();
      if (!edit) continue;
      if (!target) rest.push(makeCell("code", edit.text));
      else {
        target.source = edit.text;
        delete target.metadata.jupyter; // which would fold it
      }
    }
    if (rest.length) notebook.cells.push(makeCell("markdown", LEFT_OVER), ...rest);

    const file = new Blob([JSON.stringify(notebook, null, 1)], { type: "application/x-ipynb+json" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name }).click();
  }

  return { download };
})();
