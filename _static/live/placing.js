// Which cell a stored edit belongs to, on a page that may have changed since. In doubt, none.
// A cell is its `original` code, and a `name` if it is the only one of its kind in an exercise or
// a figure. An edit holds these of its cell, with the cell's `index` in the marks of its `page`.
live.placing = (() => {
  const LEAST_LIKENESS = 0.6;

  /** A short digest of a cell (FNV-1a). */
  function mark({ name, original }) {
    let hash = 0x811c9dc5;
    for (const letter of `${name}\n${original}`) hash = Math.imul(hash ^ letter.codePointAt(0), 0x01000193);
    return (hash >>> 0).toString(36);
  }

  /** The share of their words and signs that two texts have in common. */
  function likeness(...texts) {
    const [ours, theirs] = texts.map((text) => new Set(text.match(/\w+|\S/g)));
    return 2 * [...ours].filter((word) => theirs.has(word)).length / (ours.size + theirs.size);
  }

  const where = (items, test) => [...items.keys()].filter((index) => test(items[index], index));
  const only = (indices) => (indices.length === 1 ? indices[0] : -1);

  /** The index of the edit's cell among `cells`, or -1. */
  function place({ name, original, index, page: then }, cells) {
    const now = cells.map(mark);
    if (now.join() === then.join()) return index;
    const named = only(where(cells, (cell) => name && cell.name === name));
    if (named >= 0) return named;

    const [twinsThen, twinsNow] = [then, now].map((page) => where(page, (one) => one === then[index]));
    if (twinsThen.length === 1 && twinsNow.length === 1) return twinsNow[0];
    if (twinsNow.length) {
      // Cells with the same code can be told apart only by their neighbours.
      const agree = (was, is) => [-1, 1].some((side) => then[was + side] === now[is + side]);
      const found = only(twinsNow.filter((is) => agree(index, is)));
      return found >= 0 && only(twinsThen.filter((was) => agree(was, found))) === index ? found : -1;
    }

    // The cell was changed, renamed or removed, so only a cell that is new can be it.
    const fresh = where(now, (one) => !then.includes(one));
    const renamed = only(fresh.filter((is) => cells[is].original === original));
    if (renamed >= 0 || name) return renamed;
    // If a neighbour is gone as well, a like cell could be that neighbour.
    const above = index === 0 ? -1 : only(where(now, (one) => one === then[index - 1]));
    const below = index === then.length - 1 ? now.length : only(where(now, (one) => one === then[index + 1]));
    if (index > 0 && above < 0) return -1;
    return only(fresh.filter(
      (is) => above < is && is < below && likeness(original, cells[is].original) >= LEAST_LIKENESS,
    ));
  }

  return { mark, place };
})();
