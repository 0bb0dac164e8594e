import json
import re

import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

from ifmlib.book import Choice, Panel, Slider, stills, svg
from ifmlib.book.explorers import Explorer

t = np.linspace(0, 1, 11)


def ramp(slope, sign, ylim=(-5, 5)):
    return Panel("t", "f", ylim=ylim).line(t, sign * slope * t, "estimate", "ramp"), f"{slope:g}"


def ramp_explorer(draw=ramp):
    sliders = {"slope": Slider("Slope", 1, 5, stops=5), "sign": Choice("Sign", {"+": 1, "-": -1})}
    return Explorer(draw, sliders, "A ramp.")


def frames(explorer):
    store = json.loads(BeautifulSoup(explorer.html(), "html.parser").script.string)
    return ["".join(store["pieces"][i] for i in frame) for frame in store["frames"]]


def drawn(panel):
    """The first mark's points as fractions of the axes, read back from its markup."""
    markup = "".join(svg.pieces([panel], [panel.axes()], "alt"))
    area = BeautifulSoup(markup, "html.parser").find(class_="marks")
    size = np.array(area["viewbox"].split()[2:], dtype=float)
    steps = np.array(re.findall(r"-?\d+", area.path["d"]), dtype=float).reshape(-1, 2)
    return abs(np.cumsum(steps, axis=0) / size - [0, 1])


@given(st.lists(st.floats(0, 1), min_size=11, max_size=11))
def test_a_curve_is_drawn_where_its_values_lie(heights):
    panel = Panel("t", "f", ylim=(1, 100), ylog=True).line(t, 100 ** np.array(heights), "data")
    np.testing.assert_allclose(drawn(panel), np.c_[t, heights], atol=1e-3)


def test_nan_breaks_a_curve_and_infinity_does_not_break_the_markup():
    panel = Panel("t", "f", ylim=(0, 1)).line(range(5), [0, 1, np.nan, 0, np.inf], "data")
    outline = re.search(
        r'class="marks".*?d="(.*?)"', "".join(svg.pieces([panel], [panel.axes()], ""))
    )
    assert re.fullmatch(r"(M[-\d ]+l[-\d ]+){2}", outline[1])


def test_each_static_frame_is_what_the_widget_draws_at_those_settings():
    explorer = ramp_explorer()
    slope, sign, figure = explorer.widget().children
    static = iter(frames(explorer))
    for slope.value in (1, 2, 3, 4, 5):
        for sign.value in "+-":
            assert figure.value == f'<div class="explorer-figure">{next(static)}</div>'
    assert len(set(frames(explorer))) == 10


def test_a_live_slider_reaches_between_the_stops_on_the_same_axes():
    slope, _, figure = ramp_explorer().widget().children
    before = BeautifulSoup(figure.value, "html.parser")
    slope.value = 2.35
    after = BeautifulSoup(figure.value, "html.parser")
    assert after.find(class_="explorer-readout").text == "2.35"
    assert after.find(class_="axes") == before.find(class_="axes")


def test_a_failure_under_a_slider_is_shown():
    slope, _, figure = (
        ramp_explorer(lambda slope, sign: ramp(1 / (slope - 1), sign)).widget().children
    )
    slope.value = 1
    assert "ZeroDivisionError" in figure.value


@pytest.mark.parametrize("ylim", [lambda slope: None, lambda slope: (0, slope)])
def test_axes_that_would_move_are_refused(ylim):
    with pytest.raises(ValueError, match="fix its ylim"):
        ramp_explorer(lambda slope, sign: ramp(slope, sign, ylim(slope))).html()


def test_an_explorer_too_large_for_a_page_is_refused():
    def scatter(slope, sign):
        x, y = np.random.default_rng(int(10 + slope * sign)).random((2, 20_000))
        return Panel("x", "y", xlim=(0, 1), ylim=(0, 1)).points(x, y, "data")

    with pytest.raises(ValueError, match="the limit is 900,000"):
        ramp_explorer(scatter).html()


@pytest.mark.parametrize(
    ("options", "cause"), [({"stops": 4}, "at least 5"), ({"value": 0.123}, "value must be one of")]
)
def test_a_bad_slider_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        Slider("x", 0, 1, **options)


def test_text_stays_text():
    words = '</script><b id="x">$\\oops$'

    def labelled(x):
        return Panel("t", "f", title=words).line(t, t, "data", words).text(0, 0, words), words

    explorer = Explorer(labelled, {"x": Choice(words, [words])}, words)
    page = BeautifulSoup(explorer.html(), "html.parser")
    assert page.find("b") is None
    assert page.find(class_="explorer-readout").text == words
    assert stills.pdf(explorer.panels, explorer.note()).startswith(b"%PDF")


def test_a_letter_is_named_by_its_outline_and_not_by_matplotlib():
    panel = Panel("time (s)", "$f$").line([0, 1], [0, 1], "truth")
    axes = BeautifulSoup("".join(svg.pieces([panel], [panel.axes()], "")), "html.parser").g
    used = {use["href"] for use in axes.find_all("use")}
    assert used == {f"#{shape['id']}" for shape in axes.find_all("path", id=True)}
    assert len(used) > 10 and not any("DejaVu" in name for name in used)
