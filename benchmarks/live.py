"""Time each chapter live, in the browser's kernel beside that of `ifmlib serve`.

Build the book and run `npm ci`, then: python benchmarks/live.py [PAGE ...]
"""

import sys
from dataclasses import dataclass
from operator import truediv
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the tests' browser and servers

from tests.site import reader, runtime
from tests.site.servers import ROOT, ifmlib_serve, jsdelivr, published

TO_LIVE, REDRAW, CELL = 20, 0.3, 30  # the targets, in seconds

# Notes how long the bar takes to turn ready after a click, and how long each cell runs.
CLOCKS = """() => {
    const began = new Map();
    window.times = {bar: [], cells: []};
    addEventListener("click", ({timeStamp}) => began.set("bar", timeStamp), true);
    const since = (what) => (performance.now() - began.get(what)) / 1000;
    new MutationObserver((changes) => new Set(changes.map(({target}) => target)).forEach((one) => {
        if (one.dataset.state === "ready") times.bar.push(since("bar"));
        if (one.dataset.live === "running") began.set(one, performance.now());
        if (one.dataset.live === "done") times.cells.push(since(one));
    })).observe(document.body, {subtree: true, attributeFilter: ["data-state", "data-live"]});
}"""

# Arms a stopwatch in the page. A move that leaves the figure as it is gives null.
STOPWATCH = """(explorer) => {
    window.lap = new Promise((resolve) => addEventListener("keydown", ({timeStamp}) => {
        const observer = new MutationObserver((changes) => {
            if (!changes.some(({target}) => target.matches?.(".explorer-figure")
                || target.querySelector?.(":scope > .explorer-figure"))) return;
            observer.disconnect();
            requestAnimationFrame(() => setTimeout(
                () => resolve((performance.now() - timeStamp) / 1000)));
        });
        observer.observe(explorer, {childList: true, subtree: true});
        setTimeout(() => resolve(null), 5000);
    }, {once: true, capture: true}));
}"""


def redraw_times(explorer):
    """Seconds for each move: every slider goes to both ends, and a little way back from each."""
    times = []
    for slider in explorer.get_by_role("slider").all():
        position = "e => [e.value, e.ariaValueNow]"
        for key in ("End", "PageDown", "Home", "PageUp"):
            before = slider.evaluate(position)
            explorer.evaluate(STOPWATCH)
            slider.press(key)
            if slider.evaluate(position) != before:
                times.append(explorer.page.evaluate("lap"))
    return [time for time in times if time is not None]


@dataclass
class Visit:
    to_live: float  # until the set-up has run and every explorer is drawn
    redraws: list[list[float]]  # by explorer
    slowest_cell: float

    @property
    def slowest_explorer(self):
        return max(map(median, self.redraws))


def visit(browser, url, cdn):
    """Go live in a new profile, whose cache is empty. Move every slider, and run every cell."""
    guest = reader.Reader(browser, cdn=cdn)
    page = guest.open(url)
    page.evaluate(CLOCKS)
    reader.go_live(page)
    redraws = [redraw_times(explorer) for explorer in reader.live_explorers(page)]
    reader.go_live(page, "Run all")
    times = page.evaluate("times")
    guest.close()
    return Visit(times["bar"][0], redraws, max(times["cells"]))


def summarise(kernel, visits):
    starts = [one.to_live for one in visits]
    moves = [time for one in visits for explorer in one.redraws for time in explorer]
    medians = [median(explorer) for one in visits for explorer in one.redraws]
    print(
        f"\n{kernel}\n"
        f"  to live: median {median(starts):.1f} s, slowest {max(starts):.1f} s; "
        f"{sum(time <= TO_LIVE for time in starts)} of {len(starts)} pages within {TO_LIVE} s\n"
        f"  redraw: median {median(moves):.2f} s; slowest explorer's median {max(medians):.2f} s; "
        f"{sum(time <= REDRAW for time in medians)} of {len(medians)} explorers within {REDRAW} s\n"
        f"  slowest cell: {max(one.slowest_cell for one in visits):.1f} s, against {CELL} s"
    )


def main(names):
    pages = [page for page in reader.PAGES_WITH_CODE if not names or Path(page).name in names]
    pyodide = runtime.pyodide() or sys.exit(runtime.MISSING)
    visits = {"In the browser": [], "Under ifmlib serve": []}
    print(f"{'seconds':16}{'to live':>16}{'slowest explorer':>18}{'slowest cell':>16}")
    print(f"{'':16}{'browser   local':>16}{'browser   local':>18}{'browser   local':>16}")
    with (
        sync_playwright() as playwright,
        ifmlib_serve(reader.SITE, "--no-browser", cwd=ROOT) as server,
        published(reader.SITE) as site,
        jsdelivr(pyodide) as cdn,
    ):
        for name in pages:
            browser = reader.launch(playwright)  # a new one has no compiled WebAssembly to reuse
            there = visit(browser, server.page(name), cdn)
            here = visit(browser, f"{site}{name}.html", cdn)
            browser.close()
            for kept, one in zip(visits.values(), (here, there), strict=True):
                kept.append(one)
            print(
                f"{Path(name).name:16}{here.to_live:8.1f}{there.to_live:8.1f}"
                f"{here.slowest_explorer:10.2f}{there.slowest_explorer:8.2f}"
                f"{here.slowest_cell:8.1f}{there.slowest_cell:8.1f}",
                flush=True,
            )
    for kernel, made in visits.items():
        summarise(kernel, made)
    print("\nThe browser's time over the local kernel's, median over the pages")
    for measure in ("to_live", "slowest_explorer", "slowest_cell"):
        times = [[getattr(one, measure) for one in made] for made in visits.values()]
        print(f"  {measure.replace('_', ' ')}: {median(map(truediv, *times)):.1f}")


if __name__ == "__main__":
    main(sys.argv[1:])
