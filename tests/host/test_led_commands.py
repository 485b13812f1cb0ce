"""Each command of an LED controller, from the command line through a pseudo-terminal to the chips' pins."""

import pytest
from PIL import Image

from stchips.host.board import LedControllerBoard, connect


@pytest.fixture(autouse=True)
def undimmed(request):
    for name in {"strip", "panel"} & set(request.fixturenames):
        LedControllerBoard.connect(request.getfixturevalue(name).bench).set_brightness(255)


def lit(bench):
    return [number for number, share in enumerate(bench.light()) if share]


def pictures_shown(served, *arguments, **keywords):
    """The command's result, and each different frame that it lit."""
    bench, seen = served.bench, [0]

    def listener(time, levels):
        if levels["out"] not in (0, seen[-1]):
            seen.append(levels["out"])

    served.run("set", "0")
    bench.settle()
    with bench.simulation.listen(["out"], listener):
        result = served.run(*arguments, **keywords)
        bench.settle()
    return result, seen[1:]


def test_info_needs_no_flags(panel):
    info = panel.json("info")
    design = panel.bench.design
    assert info.pop("clock") <= design.chip.max_clock(3.3, 2)
    assert info == {
        **{"port": panel.ports["controller"], "role": "controller", "chip": "stp24dp05", "protocol": 1},
        **{"revision": design.chip.revision, "chain": 2, "lanes": 2, "rows": 2, "planes": 8, "channels": 192},
        **{"vdd": 3.3, "sys_clock": design.sys_clock, "write_time": 0},
    }
    assert "Lanes, rows   2, 2\nChannels      192\n" in panel.run("info").stdout


@pytest.mark.parametrize("text", ["0x8105", "8105", "81_05"])
def test_set_lights_exactly_its_bits(strip, text):
    strip.run("set", "ffff")
    assert strip.json("set", text) == {"outputs": "0x8105"}
    assert lit(strip.bench) == [0, 2, 8, 15]
    assert min(filter(None, strip.bench.light())) > 0.95


def test_set_reaches_every_row_and_lane(panel):
    numbers = [0, 9, 47, 48, 100, 143, 144, 191]
    result = panel.run("set", f"{sum(1 << number for number in numbers):x}")
    assert "8 of 192 LEDs lit" in result.stdout
    assert lit(panel.bench) == numbers


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["set", "10000"], "0x10000 is not a frame of this board, which has 16 channels"),
        (["set", "0xg"], "hexadecimal"),
        (["brightness", "256"], "0 to 255"),
        (["brightness", "101%"], "0% to 100%"),
        (["brightness", "1", "2", "3"], "takes one brightness, not 3"),
        (["walk", "--last", "16"], "channels 0 to 15, not 16"),
        (["show", "absent.png"], "does not exist"),
        (["show", __file__], "is not a whole PNG, JPEG or GIF"),
        (["show", __file__, "--width", "5"], "cannot be folded to a width of 5"),
        (["vcom", "get"], "is an STP08DP05 controller, and this needs an STVM100 controller"),
        (["watch"], "is an STP08DP05 controller, and this needs an emulator"),
        (["fault", "1"], "this needs an LED emulator"),
    ],
)
def test_a_refused_command_leaves_the_leds_alone(strip, arguments, cause):
    strip.run("set", "0x0180")
    assert cause in strip.refusal(*arguments)
    assert lit(strip.bench) == [7, 8]


def test_brightness_scales_the_on_time(strip):
    strip.run("set", "1")
    full = strip.bench.light()[0]
    assert strip.json("brightness", "25%") == {"brightness": [64]}
    assert strip.bench.light()[0] / full == pytest.approx(0.25, abs=0.015)
    strip.run("brightness", "0")
    assert lit(strip.bench) == []


def test_each_colour_has_a_brightness(panel):
    panel.run("set", "010101")
    assert panel.json("brightness", "255", "0", "128") == {"brightness": [255, 0, 128]}
    red, green, blue = panel.bench.light()[0:24:8]
    assert (green, blue / red) == (0, pytest.approx(0.5, abs=0.015))
    assert panel.json("brightness", "7") == {"brightness": [7, 7, 7]}


def test_walk_lights_one_at_a_time_and_ends_dark(strip):
    result, seen = pictures_shown(strip, "walk", "--dwell", "1ms")
    assert seen == [1 << number for number in range(16)]
    assert result.stdout.splitlines()[13] == "  13  chip 1, OUT5"
    assert lit(strip.bench) == []
    assert strip.json("walk", "--first", 9, "--last", 7, "--dwell", "1ms") == {"walked": [9, 8, 7]}


def test_show_follows_the_gamma_curve(strip, tmp_path):
    levels = list(range(0, 256, 17))
    Image.frombytes("L", (4, 4), bytes(levels)).save(tmp_path / "ramp.png")
    result = strip.json("show", tmp_path / "ramp.png", "--width", 4)
    assert result == {"frames": 1, "width": 4, "height": 4, "colour": False}
    light = strip.bench.light()
    assert [share / light[-1] for share in light] == pytest.approx(
        [(level / 255) ** 2.2 for level in levels], abs=0.012
    )


def test_show_puts_each_colour_on_its_bank(panel, tmp_path):
    image = Image.new("RGB", (16, 4))
    for place, colour in {(0, 0): "#f00", (10, 1): "#0f0", (15, 2): "#00f"}.items():
        image.paste(colour, (*place, place[0] + 1, place[1] + 1))
    image.save(tmp_path / "dots.png")
    assert "1 frame of 16×4 colour pixels" in panel.run("show", tmp_path / "dots.png").stdout
    layout = LedControllerBoard.connect(panel.bench).layout
    assert [str(layout.led(number)) for number in lit(panel.bench)] == [
        "row 0, lane 0, chip 0, R1",
        "row 0, lane 1, chip 1, B8",
        "row 1, lane 0, chip 1, G3",
    ]


def test_show_takes_a_jpeg_of_any_size(strip, tmp_path):
    image = Image.new("RGB", (320, 200))
    image.paste("white", (160, 0, 320, 200))
    image.save(tmp_path / "half.jpg")
    strip.run("show", tmp_path / "half.jpg")
    assert lit(strip.bench) == list(range(8, 16))


def test_show_plays_each_frame_of_a_gif(strip, tmp_path):
    frames = [Image.frombytes("L", (16, 1), bytes(255 * (x == on) for x in range(16))) for on in (3, 9, 1)]
    frames[0].save(tmp_path / "dot.gif", save_all=True, append_images=frames[1:], duration=20)
    result, seen = pictures_shown(strip, "show", tmp_path / "dot.gif")
    assert seen == [1 << 3, 1 << 9, 1 << 1]
    assert "3 frames" in result.stdout and lit(strip.bench) == [1]


def test_scan_names_the_faulty_and_brings_the_picture_back(strip):
    strip.run("set", "0x00f0")
    assert strip.json("scan") == {"faulty": []}
    strip.bench.set_faults([0, 13, 15])
    assert strip.json("scan", status=1) == {"faulty": [0, 13, 15]}
    assert "  13  chip 1, OUT5\n" in strip.run("scan", status=1).stdout
    assert lit(strip.bench) == [4, 5, 6, 7]


@pytest.mark.parametrize("faults", [31, 32, 33, 192])
def test_scan_reads_every_page(panel, faults):
    faulty = sorted(number * 5 % 192 for number in range(faults))
    panel.bench.set_faults(faulty)
    assert panel.json("scan", status=1) == {"faulty": faulty}


def test_scan_tells_heat_from_dead_leds(panel):
    panel.bench.set_faults([10])
    assert "row 0, lane 0, chip 0, G3" in panel.run("scan", status=1).stdout
    panel.bench.set_temperature(181)
    assert panel.json("scan", status=1) == {"faulty": list(range(192)), "overheated": True}


def test_count(strip, panel):
    assert strip.json("count") == {"chain": 2}
    assert panel.run("count").stdout == "The chain has 2 STP24DP05 in each lane.\n"


def test_count_finds_the_chips_that_are_there(serve):
    longer = serve("stp08dp05", chain=2, fitted=3)
    result = longer.run("count", "--json")
    assert result.stdout == '{"chain": 3}\n' and "--chain 3" in result.stderr
    (finding,) = longer.json("scan", status=1)["findings"]
    assert finding["rule"] == "wrong-chain" and "--chain 3" in finding["message"]


@pytest.mark.parametrize("command", ["scan", "count"])
@pytest.mark.parametrize(("level", "word"), [(0, "low"), (1, "high")])
def test_a_cut_sdo_blames_no_led(strip, command, level, word):
    strip.bench.hold("sdo", level)
    result = strip.run(command, status=1)
    assert result.stdout == "" and f"SDO stays {word}" in result.stderr


def test_a_cut_le_blames_no_led(strip):
    strip.bench.hold("le", 0)
    assert [finding["rule"] for finding in strip.json("scan", status=1)["findings"]] == ["no-detection"]


def test_the_api_is_the_same_through_the_port(strip):
    strip.bench.set_faults([13])
    with strip.running(), connect(strip.ports["controller"]) as board:
        assert isinstance(board, LedControllerBoard)
        (led,) = board.scan().faulty
        assert (led.number, led.chip, led.pin, board.count()) == (13, 1, "OUT5", 2)
        with pytest.raises(ValueError, match="16 levels, not 2"):
            board.set_levels([1, 2])
        with pytest.raises(ValueError, match="a level is a whole number from 0 to 255, not 0.5"):
            board.set_levels([0.5] * 16)
        for led in board.walk(dwell=0):
            if led.number == 2:
                break
    assert lit(strip.bench) == [2]
    with pytest.raises(OSError, match="has been closed"):
        board.count()
