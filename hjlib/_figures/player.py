"""An animation that Jupyter shows as a player, with no script or icon from the web."""

import base64
import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

MOST_FRAMES = 200
FRAME_MILLISECONDS = 600
MOST_BYTES = 4_500_000
MOST_PIXELS = 450_000
PAGE = """<div class="animation" style="text-align: center" data-frames="%(frames)s">
<img alt="The search so far" style="max-width: 100%%" src="%(first)s"><br>
<input type="range" aria-label="Frame" min="0" max="%(last)d" value="0" style="width: 70%%"
 oninput="parentNode.firstElementChild.src = parentNode.dataset.frames.split(' ')[value]"><br>
%(buttons)s</div>"""
BUTTON = """<button onclick="const at = parentNode.querySelector('input');
 const go = to => { at.value = to; at.oninput(); }; clearInterval(at.timer); %s">%s</button>"""
ACTIONS = {
    "First frame": "go(0)",
    "Previous frame": "go(at.value - 1)",
    "Play": "if (at.value == at.max) go(0); at.timer = setInterval(() =>"
    " at.value == at.max ? clearInterval(at.timer) : go(+at.value + 1), 400)",
    "Pause": "",
    "Next frame": "go(+at.value + 1)",
    "Last frame": "go(at.max)",
}


class Player(FuncAnimation):
    """`show(k)` sets the figure to the search after k evaluations, and gives what it changed."""

    def __init__(self, figure: Any, show: Callable[[int], list[Any]], count: int) -> None:
        frames = _spread(count, MOST_FRAMES)
        super().__init__(figure, show, frames, init_func=list, interval=FRAME_MILLISECONDS)
        self.figure, self._show, self._count = figure, show, count
        self._drawn: list[Image.Image] = []
        self._draw_was_started = True  # no warning, if it is never played

    def save(self, filename: Any, writer: Any = None, *args: Any, **options: Any) -> None:
        is_gif = str(filename).lower().endswith(".gif")  # which needs no ffmpeg
        super().save(filename, writer or ("pillow" if is_gif else None), *args, **options)

    def _repr_png_(self) -> Any:
        return self.figure._repr_png_() if hasattr(self.figure, "_repr_png_") else None

    def _repr_html_(self) -> str:
        """Matplotlib's own player draws every frame whole, and drops those beyond 20 MB."""
        frames = [_as_url(picture) for picture in self._pictures()]
        buttons = "\n".join(BUTTON % (action, name) for name, action in ACTIONS.items())
        parts = {"frames": " ".join(frames), "first": frames[0], "last": len(frames) - 1}
        return PAGE % (parts | {"buttons": buttons})

    def _gif(self) -> bytes:
        """Give the player's frames as a GIF, several times as fast as `save` draws them."""
        first, *rest = self._pictures()
        looping = {"duration": FRAME_MILLISECONDS, "loop": 0}
        first.save(file := io.BytesIO(), "gif", save_all=True, append_images=rest, **looping)
        return file.getvalue()

    def _pictures(self) -> list[Image.Image]:
        """Draw the frames: what stays the same once, and none again unless the figure has changed.

        A large picture, or one of several panels, gets fewer frames.
        """
        figure, moving = self.figure, self._show(self._count)
        theirs, dpi = figure.canvas, figure.dpi
        try:
            canvas = FigureCanvasAgg(figure)
            figure.dpi = min(100, (MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5)
            for artist in moving:
                artist.set_animated(True)
            with canvas.callbacks.blocked():  # or Matplotlib would start to play it
                canvas.draw()
            background = canvas.copy_from_bbox(figure.bbox)

            def frame(count: int) -> Image.Image:
                canvas.restore_region(background)
                for artist in self._show(count):
                    figure.draw_artist(artist)
                image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
                return image.quantize(64, Image.Quantize.FASTOCTREE)

            last = frame(self._count)
            if last not in self._drawn[-1:]:
                # The last frame is the fullest, and setting its captions takes most of the time.
                room = MOST_BYTES // len(_as_url(last))
                time = MOST_FRAMES // sum(isinstance(artist, Text) for artist in moving)
                self._drawn = [frame(count) for count in _spread(self._count, min(room, time))]
            return self._drawn
        finally:
            for artist in moving:
                artist.set_animated(False)
            figure.set_canvas(theirs)
            figure.dpi = dpi


def _as_url(picture: Image.Image) -> str:
    picture.save(file := io.BytesIO(), "png")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _spread(count: int, most: int) -> list[int]:
    """From the first evaluation to the last."""
    return np.linspace(1, count, min(count, most)).round().astype(int).tolist()
