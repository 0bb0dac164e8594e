// Editors in place of the cells' code, and live outputs in place of stored ones.
// Stored outputs are only ever hidden, so they come back in working order if the kernel ends.
live.editors = (() => {
  const { make, button } = live;

  /** Give each cell an editor. `run` is called with the cells that the reader asks for. */
  function mount(cells, renderer, run) {
    const { api } = thebeCore;
    const blocks = cells.map((cell, index) => ({ id: `live-${index}`, source: cell.text() }));
    const notebook = api.setupNotebookFromBlocks(blocks, api.makeConfiguration({}), renderer);
    const items = cells.map(({ source, element }, index) => ({
      id: blocks[index].id,
      placeholders: { source, output: makeOutput(element) },
    }));
    const codeMirrorConfig = {
      indentUnit: 4, lineNumbers: false, lineWrapping: true, viewportMargin: Infinity,
    };
    thebe.renderAllCells({ codeMirrorConfig }, notebook, items).forEach(({ ui }, index) => {
      const cell = Object.assign(cells[index], { thebe: notebook.cells[index], output: ui.output });
      const runThis = () => run([...startersFor(cell, cells), cell]);
      cell.advice = make("p", "live-advice", "This cell may need the ones above it. ");
      cell.advice.hidden = true;
      cell.advice.append(button("live-button", "Run up to here", () => run(cells.slice(0, index + 1))));
      ui.output.after(cell.advice);
      ui.cell.querySelector(".thebe-controls").replaceChildren(button("live-button live-run", "Run", runThis), cell.note);
      cell.element.querySelector("button.copybtn")?.remove();
      connect(cell, ui, index, runThis);
    });
  }

  function connect(cell, ui, index, runThis) {
    const editor = ui.editor.querySelector(".CodeMirror").CodeMirror;
    editor.setOption("screenReaderLabel", `Code cell ${index + 1}. Escape leaves the editor.`);
    editor.addKeyMap({
      "Shift-Enter": runThis,
      Tab: "indentMore",
      "Shift-Tab": "indentLess",
      Esc: () => ui.cell.querySelector(".live-run").focus(),
    });
    editor.on("change", () => cell.change(editor.getValue()));
    cell.display = () => editor.setValue(cell.text());
    // An editor cannot measure its text while it is folded away.
    new ResizeObserver(() => editor.refresh()).observe(ui.editor);
  }

  /** Put the live output where the stored one is, which may be in a figure, above its caption. */
  function makeOutput(element) {
    const output = make("div", "live-output");
    // A box of widgets arrives before its children, so no one moment will do for this.
    new MutationObserver(() => nameSliders(output)).observe(output, { childList: true, subtree: true });
    const stored = element.querySelector("div.cell_output");
    for (const parent of stored ? [stored, ...stored.querySelectorAll(":scope > figure")] : []) {
      for (const child of parent.children) {
        if (!child.matches("figure, figcaption")) child.classList.add("live-stored");
      }
    }
    const caption = stored?.querySelector("figcaption");
    if (caption) caption.before(output);
    else (stored ?? element).append(output);
    return output;
  }

  /** A check first runs the reader's answer, so that it never marks an old one, or the solution. */
  function startersFor(cell, cells) {
    const exercise = cell.tagged("check") && cell.element.closest(".exercise");
    return cells.filter((other) => exercise && exercise.contains(other.element) && other.tagged("starter"));
  }

  /** Run a cell, and say whether it passed. `signal` is aborted if its kernel ends. */
  async function execute(cell, signal) {
    const { element, output } = cell;
    element.dataset.live = "running";
    // Hold the output's place, so that the page does not jump while it is made again.
    output.style.minHeight = `${output.offsetHeight}px`;
    const result = await cell.thebe.execute();
    if (!signal.aborted) await drawn(output);
    if (signal.aborted) return false;
    output.style.minHeight = "";
    const passed = Boolean(result) && !result.error;
    element.classList.add("live-shown");
    element.dataset.live = passed ? "done" : "error";
    cell.advice.hidden = result?.error?.[0].ename !== "NameError";
    return passed;
  }

  /** Give a cell its stored output back. */
  function revert(cell) {
    if (!cell.thebe) return;
    delete cell.element.dataset.live;
    cell.element.classList.remove("live-shown");
    cell.output.style.minHeight = "";
    cell.advice.hidden = true;
    cell.thebe.detachSession();
    // Thebe answers the end of a running cell's kernel with "Please refresh the page".
    cell.thebe.clearOnError = cell.thebe.clear;
    cell.thebe.clear();
  }

  /** Widgets appear a moment after their cell has finished. Wait for them, within reason. */
  async function drawn(output) {
    const pending = () => [...output.querySelectorAll('[data-mime-type*="widget-view"]')]
      .some((view) => !view.querySelector(".jupyter-widgets"))
      || [...output.querySelectorAll(".explorer")].some((box) => !box.querySelector(".explorer-figure"));
    for (let tries = 0; pending() && tries < 200; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
  }

  /** ipywidgets gives a slider's handle no name. */
  function nameSliders(output) {
    for (const slider of output.querySelectorAll(".widget-slider")) {
      const label = slider.querySelector(".widget-label")?.textContent;
      if (label) slider.querySelector('[role="slider"]')?.setAttribute("aria-label", label);
    }
  }

  return { mount, execute, revert };
})();
