"""From a file to levels, and from light to the terminal."""

import io

import pytest
from PIL import Image
from rich.console import Console

from stchips.datasheets import STP08DP05, STP24DP05
from stchips.host.board import Layout, images
from stchips.host.board.images import read_frames
from stchips.host.cli.board.views import show_views
from stchips.host.leds import draw_leds, draw_panel


def grey(path, size=(2, 1)):
    return [list(frame.pixels) for frame in read_frames(path, size=size, colour=False)]


def animation(path, durations):
    frames = [Image.new("L", (2, 1), 40 * index) for index in range(len(durations))]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations)
    return path


def printed(renderable, *, encoding="utf-8", **options):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="\n")
    Console(file=file, width=80, **{"force_terminal": False} | options).print(renderable)
    return file.buffer.getvalue().decode()


def test_transparency_is_dark_and_16_bits_are_scaled(tmp_path):
    Image.frombytes("RGBA", (2, 1), b"\xff\xff\xff\0\xff\xff\xff\x80").save(tmp_path / "clear.png")
    Image.frombytes("I;16", (2, 1), b"\x80\x80\xff\xff").save(tmp_path / "deep.png")
    assert (grey(tmp_path / "clear.png"), grey(tmp_path / "deep.png")) == ([[0, 128]], [[128, 255]])


def test_a_photograph_is_turned_upright(tmp_path):
    image = Image.new("L", (32, 16))
    image.paste(255, (0, 0, 16, 16))
    exif = Image.Exif()
    exif[0x0112] = 3  # upside down
    image.save(tmp_path / "a.jpg", exif=exif)
    assert grey(tmp_path / "a.jpg") == [[0, 255]]


def test_an_animation_keeps_its_delays_as_a_browser_would(tmp_path):
    frames = read_frames(animation(tmp_path / "a.gif", [50, 0, 20]), size=(1, 1), colour=False)
    assert frames == [(b"\0", 0.05), (b"\x28", 0.1), (b"\x50", 0.02)]


@pytest.mark.parametrize("name", ["a.png", "a.gif"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, name):
    whole = animation(tmp_path / name, [50, 50, 50]).read_bytes()
    for size in range(0, len(whole) - 4, 3):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(ValueError, match=name):
            grey(tmp_path / name)


@pytest.mark.parametrize("limit", ["MAX_FILE_SIZE", "MAX_PIXELS", "MAX_FRAMES", "MAX_ANIMATION_PIXELS"])
def test_each_limit_of_size(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(images, limit, 1)
    with pytest.raises(ValueError, match="too large"):
        grey(animation(tmp_path / "a.gif", [50, 50]))


def test_three_lanes_make_a_colour():
    raster = Layout(STP08DP05, chain=1, lanes=6, rows=2).raster(rgb_lanes=True)
    assert raster[:3] == (8, 4, True)
    assert [raster.numbers[line * 24 : line * 24 + 4] for line in range(4)] == [
        [0, 8, 16, 1],
        [48, 56, 64, 49],
        [24, 32, 40, 25],
        [72, 80, 88, 73],
    ]
    with pytest.raises(ValueError, match="in threes"):
        Layout(STP08DP05, 1, 2, 1).raster(rgb_lanes=True)
    with pytest.raises(ValueError, match="its own colours"):
        Layout(STP24DP05, 1, 3, 1).raster(rgb_lanes=True)


def test_leds_differ_in_shape_where_there_is_no_colour():
    leds = draw_leds("stp08dp05", [0, 0.001, 0.2, 0.25, 1, 1, 0, 0], faulty=[5])
    assert printed(leds) == "chip 0  · ○ ○ ● ● × · ·\n"
    assert printed(leds, encoding="ascii") == "chip 0  . o o # # x . .\n"
    assert printed(draw_leds("stp24dp05", [0] * 10 + [1] + [0] * 13)).count("G · · ● ·") == 1


def test_a_panel_has_two_pixels_to_a_character():
    panel = draw_panel([[(1, 0, 0)], [(0, 0, 1)]])
    assert "38;2;255;0;0;48;2;0;0;255m▀" in printed(
        panel, force_terminal=True, color_system="truecolor", no_color=False
    )
    assert printed(panel) == "█\n█\n"


def test_a_live_view_draws_in_place_and_gives_the_cursor_back():
    def views():
        yield from ("one", "two")
        raise KeyboardInterrupt

    file = io.StringIO()
    show_views(Console(file=file, force_terminal=True, _environ={"TERM": "xterm"}), views())
    assert "one\r\x1b[2Ktwo" in file.getvalue() and file.getvalue().endswith("\x1b[?25h")
