// The reader's work: keeps each edit, shows it in its cell with or without a kernel, and says
// under the bar what is kept. Returns the page's cells.
live.work = (bar) => {
  const { make, button, placing } = live;
  const store = live.store(bar.dataset.page);
  const cells = [...document.querySelectorAll("div.cell div.cell_input pre")].map(readCell);
  const names = cells.map((cell) => cell.name);
  for (const cell of cells) if (names.indexOf(cell.name) !== names.lastIndexOf(cell.name)) cell.name = "";
  const page = cells.map(placing.mark);
  let strays = []; // stored edits that belong to no cell

  const summary = make("span", "live-summary");
  const strayList = make("div", "live-strays");
  const notice = make("div", "live-work");
  const saveNotebook = () => live.notebook.download(bar.dataset.page, cells, strays);
  notice.append(summary, button("live-button", "Download notebook", saveNotebook), strayList);
  bar.after(notice);
  // This one is in the bar, which stays in view while the reader types.
  const warning = bar.appendChild(make("span", "live-warning"));
  warning.setAttribute("role", "alert");

  function readCell(source) {
    const element = source.closest("div.cell");
    const tagged = (tag) => element.classList.contains(`tag_${tag}`);
    const role = ["starter", "check"].find(tagged);
    const label = (role ? element.closest(".exercise") : element.querySelector("figure"))?.id;
    const highlighted = [...source.childNodes];
    const cell = {
      element,
      source,
      tagged,
      name: label ? `${label} ${role ?? "figure"}` : "",
      original: source.textContent.trimEnd(),
      edit: null,
      text: () => cell.edit?.text ?? cell.original,
      /** Show the cell's text. An editor replaces this. */
      display: () => source.replaceChildren(...(cell.edit ? [cell.edit.text] : highlighted)),
      /** Keep what the reader has typed. */
      change(text) {
        if (text !== cell.text()) setText(cell, text);
      },
      note: make("div", "live-note"),
    };
    cell.note.append(make("span", ""), button("live-button", "", () => {
      const undone = cell.edit?.text;
      setText(cell, cell.undone ?? cell.original, undone);
      cell.display();
    }));
    cell.note.hidden = true;
    source.closest("div.cell_input").append(cell.note);
    return cell;
  }

  function setText(cell, text, undone) {
    const { name, original, edit } = cell;
    if (text !== original) {
      cell.edit = store.write({ key: edit?.key, text, original, name, index: cells.indexOf(cell), page });
    } else if (edit) {
      store.remove(edit.key);
      cell.edit = null;
    }
    cell.undone = undone;
    annotate(cell);
    summarise();
  }

  function annotate({ element, note, edit, original, undone }) {
    const [words, control] = note.children;
    element.classList.toggle("live-edited", Boolean(edit));
    note.hidden = !edit && undone === undefined;
    control.textContent = edit ? "Reset" : "Undo reset";
    if (!edit) words.textContent = "This is the book's code.";
    else if (edit.original === original) words.textContent = "Edited by you.";
    else words.textContent = "Edited by you. The book has changed this cell since; Reset shows how.";
  }

  function summarise() {
    const edited = cells.filter((cell) => cell.edit);
    const links = edited.flatMap((cell, count) => [
      count ? ", " : "",
      button("live-link", `cell ${cells.indexOf(cell) + 1}`, () => {
        live.reveal(cell.element);
        cell.note.lastChild.focus({ preventScroll: true });
      }),
    ]);
    if (!edited.length) summary.textContent = "Edits are kept in this browser.";
    else summary.replaceChildren("You have edited ", ...links, store.failing() ? "." : ". Edits are kept in this browser.");
    notice.classList.toggle("live-has-edits", edited.length + strays.length > 0);
    if (!store.failing()) warning.replaceChildren();
    else if (!warning.hasChildNodes()) {
      warning.append(
        "Your edits cannot be saved: this browser's storage is full or blocked. Keep a copy before you leave. ",
        button("live-button", "Download a copy", saveNotebook),
      );
    }
  }

  function showStray({ key, text, unreadable }) {
    const box = make("div", "live-stray");
    const why = unreadable
      ? "This saved edit is damaged, or comes from a newer version of the book. It is left as it is."
      : "The page has changed, and this edit of yours no longer has a cell. Copy it to where it fits.";
    box.append(make("p", "", why), make("pre", "", text), button("live-button", "Discard", () => {
      store.remove(key);
      restore();
      notice.querySelector("button").focus();
    }));
    return box;
  }

  /** Bring the page into line with the store. */
  function restore() {
    const placed = new Map();
    strays = [];
    for (const edit of store.read()) {
      const cell = edit.unreadable ? null : cells[placing.place(edit, cells)];
      if (cell && !placed.has(cell)) placed.set(cell, edit);
      else strays.push(edit);
    }
    for (const cell of cells) {
      const before = cell.text();
      cell.edit = placed.get(cell) ?? null;
      if (cell.edit) cell.undone = undefined;
      if (cell.text() !== before) cell.display();
      annotate(cell);
    }
    strayList.replaceChildren(...strays.map(showStray));
    summarise();
  }

  restore();
  store.watch(restore);
  addEventListener("beforeunload", (event) => store.failing() && event.preventDefault());
  return cells;
};
