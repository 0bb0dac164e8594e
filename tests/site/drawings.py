"""Whether two explorers show the same thing.

Pyodide's matplotlib is older than the build's, and makes the plotting area half a point larger.
So marks are compared as shares of that area, and not as markup.
"""

import base64
import io
import re

import numpy as np
import PIL.Image
from bs4 import BeautifulSoup
from scipy.spatial import KDTree

ROUNDING = 2  # units of a coordinate, which is a fifth of a point


def assert_same_drawing(live, static):
    (*ours, our_words), (*theirs, their_words) = live.splitlines(), static.splitlines()
    assert our_words == their_words  # the legends and the read-out
    for panels in zip(ours, theirs, strict=True):
        one, other = (BeautifulSoup(panel, "html.parser").svg for panel in panels)
        size, their_size = (np.array(svg["viewbox"].split()[2:], float) for svg in (one, other))
        np.testing.assert_allclose(size, their_size, rtol=0.02)
        for mark, twin in zip(one.find_all(), other.find_all(), strict=True):
            points, their_points = _take_points(mark, size), _take_points(twin, their_size)
            assert _distance(points * size, their_points * size) <= ROUNDING
            if mark.name == "image":
                np.testing.assert_allclose(_take_pixels(mark), _take_pixels(twin), atol=1)
            assert mark == twin  # what is left: the paint, and any text


def _take_points(mark, size):
    if mark.name == "path":
        points = []
        for stroke in mark.attrs.pop("d").replace("h0", " ").split("M")[1:]:
            steps = np.array(re.findall(r"-?\d+", stroke), float).reshape(-1, 2)
            points.extend(steps.cumsum(axis=0))
    else:
        x, y, width, height = (float(mark.attrs.pop(k, 0)) for k in ("x", "y", "width", "height"))
        points = [(x, y), (x + width, y + height)]
    # A diverging run is cut off far outside the frame, at a distance that does not scale.
    return np.clip(np.reshape(points, (-1, 2)) / size, -1, 2)


def _take_pixels(image):
    png = base64.b64decode(image.attrs.pop("href").partition(",")[2])
    return np.asarray(PIL.Image.open(io.BytesIO(png)), float)


def _distance(ours, theirs):
    """How far, in either coordinate, a point of one can be from the other."""
    pairs = [(ours, theirs), (theirs, ours)]
    return max(KDTree(a).query(b, p=np.inf)[0].max(initial=0) for a, b in pairs)
