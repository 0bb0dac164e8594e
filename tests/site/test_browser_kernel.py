"""What only the kernel in the browser has: its download, and the ways in which a worker ends."""

import math
import re

import pytest
from playwright.sync_api import expect

from .reader import (
    SAMPLE,
    assert_static_explorer_works,
    cell,
    code_in,
    go_live,
    live_explorers,
    press,
    run_code,
    settled,
    status,
    type_into,
    unfold,
)
from .servers import wait_until

SCIPY = re.compile("/scipy-")


@pytest.fixture
def page(reader, pyodide, sample_url):
    return reader.open(f"{sample_url}{SAMPLE}.html")


def bar_button(page, name):
    return page.locator(".live-bar").get_by_role("button", name=name, exact=True)


def test_the_size_is_told_first_and_the_progress_shows_until_cancelled(reader, page, sample):
    carried = sum(path.stat().st_size for path in sample.glob("_build/html/_live/*/*"))
    expect(status(page)).to_contain_text(f"a download of up to {math.ceil(carried / 1e6)} MB")
    assert (
        page.evaluate("performance.getEntries().filter(({name}) => name.includes('_live'))") == []
    )

    page.route(SCIPY, lambda route: None)  # which never answers
    bar_button(page, "Go live").press("Enter")
    (scipy,) = sample.glob("_build/html/_live/*/scipy-*")
    rest = 1 - scipy.stat().st_size / carried
    page.wait_for_function(
        "(rest) => Math.abs(document.querySelector('progress').value - rest) < 0.001", arg=rest
    )
    expect(page.get_by_role("progressbar", name="Download")).to_be_visible()
    assert_static_explorer_works(page)

    bar_button(page, "Cancel").press("Enter")
    expect(bar_button(page, "Go live")).to_be_focused()
    expect(status(page)).to_contain_text(f"up to {math.ceil(scipy.stat().st_size / 1e6)} MB")
    wait_until(lambda: page.evaluate("true") and not page.workers, "the worker to end")
    assert reader.outside == []


def test_each_failed_download_is_named_and_a_retry_fetches_only_the_rest(reader, page):
    for name, answer, words in [
        ("worker.js", lambda route: route.abort(), "failed. Check your connection."),
        ("pyodide.asm.wasm", lambda route: route.fulfill(body="Log in to our wifi"), "is damaged"),
        ("ifmlib-0.1.0-py3-none-any.whl", lambda route: route.fulfill(status=404), "status 404"),
    ]:
        page.route(f"**/{name}", answer)
        # A file that an earlier try had fetched would not be asked for again.
        page.reload()
        assert press(page, "Go live") == "failed"
        expect(status(page)).to_contain_text(f"The download of {name} from 127.0.0.1")
        expect(status(page)).to_contain_text(words)
        assert_static_explorer_works(page)
        page.unroute(f"**/{name}")

    asked = []
    page.on("request", lambda request: asked.append(request.url.rpartition("/")[2]))
    go_live(page, "Try again")
    assert name in asked
    assert "worker.js" not in asked
    assert len(live_explorers(page)) == 1

    # The worker may also end without a word. A new one needs no network.
    reader.context.set_offline(True)
    run_code(cell(page, "first"), "import js; js.close()")
    expect(status(page)).to_contain_text("The kernel has died")
    assert_static_explorer_works(page)
    go_live(page, "Try again")


def test_a_download_that_stalls_is_given_up(page):
    page.clock.install()
    page.route(SCIPY, lambda route: None)
    bar_button(page, "Go live").click()

    def given_up():
        page.clock.fast_forward("01:00")
        return "The download has stalled" in status(page).inner_text()

    wait_until(given_up, "the message")
    assert settled(page) == "failed"


def test_errors_a_flood_that_stop_ends_for_good_and_a_crash(reader, page):
    """One test for all this, since starting Python is most of the cost."""
    go_live(page)
    unfold(page)
    expect(run_code(cell(page, "second"), "samples")).to_contain_text("NameError")
    expect(cell(page, "second").get_by_role("button", name="Run up to here")).to_be_visible()
    output = run_code(cell(page, "first"), "def f(): f()\nf()")
    expect(output).to_contain_text("RecursionError")
    expect(run_code(cell(page, "first"), "input()")).to_contain_text("Put the value in the cell")

    flood = "while True: print('again and again')"
    type_into(cell(page, "explorer"), flood)
    page.keyboard.press("Shift+Enter")
    expect(cell(page, "explorer")).to_contain_text("The rest of this output is not shown")
    assert press(page, "Stop") == "ready"
    expect(status(page)).to_contain_text("Python had to restart")
    assert code_in(cell(page, "explorer")) == flood
    assert_static_explorer_works(page)
    expect(run_code(cell(page, "first"), "len(t)")).to_have_text("101")
    assert len(page.workers) == 1

    run_code(cell(page, "first"), "import os; os._exit(1)")
    expect(status(page)).to_contain_text("The kernel has died")
    assert_static_explorer_works(page)
    assert reader.outside == []
