from importlib import import_module
from pathlib import Path

import pytest

from support.real_builds import LED_EMULATOR, VCOM_EMULATOR

SDF = r"""
(INTERCONNECT \$gbuf_chip_clk.buf0_io/GLOBAL_BUFFER_OUTPUT ff/CLK (900:900:900) (900:900:900))
(INTERCONNECT chip_sdi.buf0/D_IN_0 ff/I0 (1000:1000:1000) (1000:1000:1000))
(INTERCONNECT chip_sdi.buf0/D_IN_0 gate/I1 (2000:2000:2000) (2000:2000:2000))
(INTERCONNECT ff/O gate/I0 (300:300:300) (300:300:300))
(INTERCONNECT gate/O ff/I1 (100:100:100) (100:100:100))
(INTERCONNECT ff/O chip_sdo.buf0/D_OUT_0 (50:50:50) (50:50:50))
(INTERCONNECT gate/O chip_out0.buf0/OUTPUT_ENABLE (60:60:60) (60:60:60))
(INSTANCE gate)
(IOPATH I0 O (400:400:400) (410:410:410))
(IOPATH I1 O (500:500:500) (500:500:500))
(INSTANCE ff)
(IOPATH CLK O (700:700:700) (700:700:700))
(SETUPHOLD (posedge I0) (posedge CLK) (20:20:20) (0:0:0))
(SETUPHOLD (posedge I1) (posedge CLK) (30:30:30) (0:0:0))
"""


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return import_module("pin_delays")


def test_paths_add_up(benchmark):
    netlist = benchmark.Netlist(SDF, benchmark.Pads(input=1, global_input=2, output=3, enable=4))
    assert netlist.delay("clk", ["sdo"]) == 2 + 900 + 700 + 50 + 3
    assert netlist.delay("clk", ["sdo", "out0"]) == 2 + 900 + 700 + 300 + 410 + 60 + 4
    assert netlist.setup_and_hold("sdi", "clk") == (1 + 2000 + 500 + 100 + 30 - 902, 902 - 1001)
    assert netlist.around_ticks("sdi", "sdo") == (1 + 2000 + 500 + 100 + 30) + (700 + 50 + 3)


@pytest.mark.parametrize(
    ("arguments", "device", "paths"), [(LED_EMULATOR, "iCE40HX1K", 6), (VCOM_EMULATOR, "iCE40UP5K", 1)]
)
def test_an_emulator_is_no_slower_at_its_pins_than_the_chip(benchmark, built, arguments, device, paths):
    result = built(*arguments)
    sdf = Path(result["bitstream"]).with_suffix(".sdf")
    delays = benchmark.pin_delays(arguments[1], device, sdf, result["pins"], result["sys_clock"])
    assert len(delays) == paths
    assert all(emulator <= chip for emulator, chip in delays.values()), delays
