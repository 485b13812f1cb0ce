"""Reads a picture or an animation, scaled to the LEDs."""

import io
import os
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

MAX_FILE_SIZE = 200_000_000
MAX_PIXELS = 80_000_000
MAX_FRAMES = 5_000
MAX_ANIMATION_PIXELS = 1_000_000_000

_FORMATS = ("PNG", "JPEG", "GIF")
# As browsers do, since many GIFs state no delay and count on this.
_SHORTEST_DELAY_MS, _USUAL_DELAY_MS = 20, 100
_GIF_TRAILER = b"\0;"
# What Pillow's decoders raise on damaged data.
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, IndexError, struct.error)


class Frame(NamedTuple):
    pixels: bytes
    """Row by row from the top left: one byte each, or red, green and blue."""
    seconds: float


class _TooLarge(Exception):
    pass


def read_frames(path: str | os.PathLike[str], *, size: tuple[int, int], colour: bool) -> list[Frame]:
    """Every frame, upright, on black and stretched to `size`. A still picture is one frame of no duration."""
    with Path(path).open("rb") as file:
        content = file.read(MAX_FILE_SIZE + 1)
    try:
        if len(content) > MAX_FILE_SIZE:
            raise _TooLarge(f"{MAX_FILE_SIZE // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd EXIF data, and of sizes that are refused here anyway
            return _decode(content, size, "RGB" if colour else "L")
    except _TooLarge as limit:
        raise ValueError(f"{path} is too large: the limit is {limit}") from None
    except Image.DecompressionBombError:
        raise ValueError(f"{path} is too large: the limit is {MAX_PIXELS // 10**6} megapixels") from None
    except UnidentifiedImageError:
        cause = "is not a whole PNG, JPEG or GIF image" if content else "is empty"
        raise ValueError(f"{path} {cause}") from None
    except _DAMAGE as error:
        raise ValueError(f"{path} is damaged or cut short: {error}") from None


def _decode(content: bytes, size: tuple[int, int], mode: str) -> list[Frame]:
    with Image.open(io.BytesIO(content), formats=_FORMATS) as image:
        _check_size(image, 1)
        image.verify()
        # Pillow takes a GIF that is cut between two frames for a shorter one.
        if image.format == "GIF" and _GIF_TRAILER not in content.rstrip(b"\0")[-16:]:
            raise EOFError("it has no end mark")
    with Image.open(io.BytesIO(content), formats=_FORMATS) as image:
        # A camera's JPEG may hold previews, which are not an animation.
        count = getattr(image, "n_frames", 1) if image.format in ("GIF", "PNG") else 1
        if count == 1:
            return [Frame(_pixels(image, size, mode), 0)]
        frames = []
        for frame in ImageSequence.Iterator(image):
            _check_size(frame, count)
            pixels = _pixels(frame, size, mode)
            delay = frame.info.get("duration", 0)
            frames.append(Frame(pixels, (delay if delay >= _SHORTEST_DELAY_MS else _USUAL_DELAY_MS) / 1e3))
        return frames


def _check_size(image: Image.Image, frames: int) -> None:
    if image.width * image.height > MAX_PIXELS:
        raise Image.DecompressionBombError
    if frames > MAX_FRAMES:
        raise _TooLarge(f"{MAX_FRAMES} frames")
    if frames * image.width * image.height > MAX_ANIMATION_PIXELS:
        raise _TooLarge(f"{MAX_ANIMATION_PIXELS // 10**6} megapixels in all frames")


def _pixels(frame: Image.Image, size: tuple[int, int], mode: str) -> bytes:
    image = ImageOps.exif_transpose(frame)
    if image.mode.startswith("I"):
        # 16-bit grey, which `convert` would clip and not scale.
        image = image.point(lambda level: level / 257 + 0.5).convert("L")
    if image.has_transparency_data:
        image = image.convert("RGBA")
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image)
    return image.convert(mode).resize(size, Image.Resampling.BOX).tobytes()
