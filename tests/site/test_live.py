"""The live button on a short sample chapter: what either kernel does, and the local one alone."""

import re

import pytest
from playwright.sync_api import expect

from _ext import pins

from .conftest import altered
from .reader import (
    PHONE,
    SAMPLE,
    assert_static_explorer_works,
    cell,
    code_in,
    drawing,
    failed_cells,
    go_live,
    live_explorers,
    press,
    run_code,
    serious_faults,
    settled,
    status,
    type_into,
    unfold,
)
from .servers import ifmlib_serve, jsdelivr, wait_until


@pytest.fixture
def kernel():
    return "local"


@pytest.fixture
def page(request, reader, kernel):
    if kernel == "local":
        return reader.open(request.getfixturevalue("sample_server").page(SAMPLE))
    request.getfixturevalue("pyodide")
    return reader.open(f"{request.getfixturevalue('sample_url')}{SAMPLE}.html")


@pytest.mark.parametrize("kernel", ["local", "browser"])
def test_one_press_gives_editors_and_continuous_sliders(reader, page, kernel, node_modules):
    place = {"local": "on this machine", "browser": "in your browser"}[kernel]
    expect(status(page)).to_contain_text(f"Python runs {place}")
    assert "token" not in page.url
    page.evaluate("""() => {
        const status = document.querySelector(".live-status");
        window.told = [];
        const note = () => told.push(status.textContent);
        new MutationObserver(note).observe(status, {childList: true});
    }""")
    go_live(page)
    assert {"Starting the kernel…", "Setting up: cell 2 of 2…"} <= set(page.evaluate("told"))

    # Cells that have not run keep their stored output, and a figure keeps its caption.
    expect(cell(page, "first").get_by_text("samples: 101")).to_be_visible()
    expect(cell(page, "explorer").get_by_text("The caption of the wave.")).to_be_visible()
    expect(cell(page, "explorer").locator(".explorer-figure:visible")).to_have_count(1)

    (explorer,) = live_explorers(page)
    explorer.get_by_role("slider", name="Cycles").press("ArrowRight")
    expect(explorer.locator(".explorer-readout")).to_have_text("3.05 cycles")  # between two stops

    output = run_code(cell(page, "first"), "print(len(t) * 3)")
    expect(output).to_have_text("303")
    expect(cell(page, "first").get_by_text("samples: 101")).to_be_hidden()

    output = run_code(cell(page, "first"), "import sys\nsys.platform == 'emscripten'")
    expect(output).to_have_text(str(kernel == "browser"))

    output = run_code(cell(page, "first"), "import matplotlib.pyplot as plt\nplt.plot(t);")
    expect(output.locator("img")).to_have_js_property("complete", True)
    assert output.locator("img").evaluate("(picture) => picture.naturalWidth") > 100

    code = "import ipywidgets\nipywidgets.interact(lambda n: print(n * n), n=(0, 9));"
    output = run_code(cell(page, "first"), code).first
    output.get_by_role("slider").press("End")
    expect(output.locator("pre")).to_have_text("81")

    type_into(cell(page, "first"), "np.linsp")
    page.keyboard.press("Control+Space")
    expect(cell(page, "first").locator(".CodeMirror")).to_contain_text("np.linspace")

    output = run_code(cell(page, "first"), "import IPython\nIPython.display.Math(r'\\alpha^2')")
    expect(output.locator("mjx-container")).to_be_visible()

    # A folded cell can be edited too.
    unfold(page)
    code = code_in(cell(page, "explorer"))
    output = run_code(cell(page, "explorer"), code.replace("} cycles", "} turns"))
    expect(output.locator(".explorer-readout")).to_have_text("3.00 turns")

    assert serious_faults(page, node_modules) == []
    page.set_viewport_size(PHONE)
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert serious_faults(page, node_modules) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert (reader.errors, reader.outside) == ([], [])


def test_errors_exercises_and_endless_loops(page):
    go_live(page)
    unfold(page)

    # A cell run too early says what to do.
    cell(page, "second").get_by_role("button", name="Run", exact=True).click()
    expect(cell(page, "second").locator(".live-output")).to_contain_text("NameError")
    cell(page, "second").get_by_role("button", name="Run up to here").click()
    expect(cell(page, "second").locator(".live-output table")).to_contain_text("100")

    # The check marks the reader's answer, even after the solution has taken its name.
    go_live(page, "Run all")
    expect(cell(page, "solution").locator(".live-output")).to_have_text("solution: 9")
    type_into(cell(page, "starter"), "square = lambda x: x + x")
    cell(page, "check").get_by_role("button", name="Run").click()
    expect(cell(page, "check").locator(".live-output")).to_have_text("answer: 6")

    # "Run all" goes no further than an error.
    type_into(cell(page, "first"), "1 / 0")
    type_into(cell(page, "second"), "print('reached')")
    press(page, "Run all")
    expect(status(page)).to_contain_text("stopped with an error")
    assert ["ZeroDivisionError" in text for text in failed_cells(page)] == [True]
    expect(cell(page, "second").locator(".live-output")).not_to_contain_text("reached")

    type_into(cell(page, "first"), "print('looping', flush=True)\nwhile True: pass")
    page.keyboard.press("Shift+Enter")
    expect(cell(page, "first").locator(".live-output").get_by_text("looping")).to_be_visible()
    assert press(page, "Stop") == "ready"
    expect(status(page)).to_contain_text("Stopped.")
    expect(run_code(cell(page, "first"), "len(t)")).to_have_text("101")


def test_each_page_has_its_own_kernel_and_takes_it_away(reader, page, sample_server):
    def kernels():
        return {kernel["id"] for kernel in sample_server.api("kernels")}

    earlier = kernels()
    # No token in this address: the first page has kept it.
    other = reader.open(f"{sample_server.url}book/{SAMPLE}.html")
    go_live(page)
    go_live(other)
    expect(run_code(cell(page, "first"), "mine = 1\n'mine' in dir()")).to_have_text("True")
    expect(run_code(cell(other, "first"), "'mine' in dir()")).to_have_text("False")
    assert len(kernels() - earlier) == 2

    page.goto("about:blank")
    other.reload()
    wait_until(lambda: kernels() <= earlier, "the kernels to end")


def test_a_dead_kernel_gives_the_static_page_back_and_can_be_replaced(page):
    go_live(page)
    run_code(cell(page, "first"), "import os; os._exit(1)")
    assert settled(page) == "failed"
    expect(status(page)).to_contain_text("The kernel has died")
    assert_static_explorer_works(page)

    go_live(page, "Try again")
    expect(cell(page, "first").locator(".CodeMirror")).to_contain_text("os._exit(1)")
    expect(run_code(cell(page, "first"), "mine = 1\nlen(t)")).to_have_text("101")

    go_live(page, "Restart")
    expect(run_code(cell(page, "first"), "'mine' in dir()")).to_have_text("False")
    (explorer,) = live_explorers(page)
    before = drawing(explorer)
    explorer.get_by_role("slider").first.press("End")
    expect(explorer.locator(".explorer-readout")).to_have_text("5.00 cycles")
    assert drawing(explorer) != before


def test_a_kernel_that_cannot_start_says_so_and_can_be_retried(page):
    sessions = re.compile("/api/sessions")

    def refuse(route):
        route.fulfill(status=500, json={}) if route.request.method == "POST" else route.fallback()

    page.route(sessions, refuse)
    assert press(page, "Go live") == "failed"
    expect(status(page)).to_contain_text("The kernel could not start")
    assert_static_explorer_works(page)
    page.unroute(sessions)
    go_live(page, "Try again")


@pytest.mark.parametrize("query", ["", "?token=stale"])
def test_a_page_without_the_token_says_where_to_find_it(reader, sample_server, query):
    page = reader.open(f"{sample_server.url}book/{SAMPLE}.html{query}")
    assert press(page, "Go live") == "failed"
    expect(status(page)).to_contain_text("lacks the server's token")
    assert_static_explorer_works(page)


def test_the_site_brings_its_own_editor_and_a_stopped_server_is_noticed(reader, sample, tmp_path):
    with ifmlib_serve(sample, "--no-browser", cwd=tmp_path) as server:
        page = reader.open(server.page(SAMPLE))
        go_live(page)
        assert len(live_explorers(page)) == 1
        assert reader.outside == []

    expect(page.locator(".live-bar")).to_have_attribute("data-state", "failed")
    assert_static_explorer_works(page)
    assert press(page, "Try again") == "failed"
    expect(status(page)).to_contain_text("The server does not answer")


def test_a_site_built_offline_gets_its_editor_from_npm_or_else_the_cdn(
    reader, sample, elsewhere, tmp_path
):
    addresses = {
        f"_live/{pin.sha256[:12]}/{pin.name}": pins.CDN + pin.origin for pin in pins.EDITOR
    }
    site = altered(sample, tmp_path / "site", addresses)
    with ifmlib_serve(site, "--no-browser", cwd=elsewhere) as server:
        go_live(reader.open(server.page(SAMPLE)))
        assert reader.outside == []

    with ifmlib_serve(site, "--no-browser", cwd=tmp_path) as server, jsdelivr() as cdn:
        page = reader.open(server.page(SAMPLE))
        assert press(page, "Go live") == "failed"
        expect(status(page)).to_contain_text("from cdn.jsdelivr.net failed")
        reader.cdn = cdn
        go_live(page, "Try again")
