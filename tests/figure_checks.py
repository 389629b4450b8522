"""Whether a figure is fit to print: all its text is legible, on the page, and clear of the rest."""

import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_text(figure, monkeypatch):
    """Each piece of text that is really drawn, with its size and its box."""
    found, draw = {}, Text.draw

    def spy(text, renderer):
        if text.get_visible() and text.get_text():
            found[text] = text.get_text(), text.get_fontsize(), text.get_window_extent(renderer)
        draw(text, renderer)

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        canvas.draw()
    return list(found.values())


def assert_fit_to_print(figure, inches, monkeypatch):
    assert figure.get_figwidth() == pytest.approx(inches)
    texts = drawn_text(figure, monkeypatch)
    assert texts
    for text, size, box in texts:
        assert size >= 8 and "$" not in text, text
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.corners()), text
    for (one, _, a), (other, _, b) in itertools.combinations(texts, 2):
        assert not a.padded(-0.5).overlaps(b.padded(-0.5)), (one, other)


WIDTHS = pytest.mark.parametrize(
    "width, inches",
    [
        ("one-column", 3.48),
        pytest.param("two-column", 7, marks=pytest.mark.slow),
        pytest.param("72.27 mm", 72.27 / 25.4, marks=pytest.mark.slow),
        pytest.param("12cm", 12 / 2.54, marks=pytest.mark.slow),
    ],
)
