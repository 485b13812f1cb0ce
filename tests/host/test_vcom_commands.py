"""Each command of an STVM100 controller, through a pseudo-terminal."""

import pytest

from stchips.host.board import VcomControllerBoard, VcomNetwork
from support.served import NETWORK


def volts(code):
    """Equation 2 of the datasheet, for NETWORK."""
    return 10 * 243 / 443 * (1 - (code + 1) / 128 * 200 / (20 * 24.9))


def after_a_power_cycle(bench):
    for level in (0, None):
        bench.hold("power", level)
        bench.run(10e-6)
    return bench.level("dac")


def test_set_and_get(calibrator):
    stored = after_a_power_cycle(calibrator.bench)
    for text, code in (("0", 0), ("127", 127), ("0x2A", 42)):
        assert calibrator.json("vcom", "set", text) == {"dac": code}
        assert calibrator.bench.level("dac") == code
        assert calibrator.json("vcom", "get") == {"dac": code}
    assert after_a_power_cycle(calibrator.bench) == stored


def test_volts(calibrator):
    assert calibrator.json("vcom", "set", "4V5", *NETWORK) == {"dac": 56, "vcom": pytest.approx(volts(56))}
    assert min(range(128), key=lambda code: abs(volts(code) - 4.5)) == calibrator.bench.level("dac") == 56
    assert calibrator.run("vcom", "get", *NETWORK).stdout == "DAC 56 (V_COM 4.504 V)\n"


def test_a_store_takes_the_true_100_ms_and_outlasts_the_power(calibrator):
    bench, edges = calibrator.bench, []
    assert bench.design.write_time == 0.1
    with bench.simulation.listen(["scl"], lambda time, levels: edges.append(time)):
        assert calibrator.json("vcom", "store", "99") == {"dac": 99}
    assert 100e9 < edges[-1] - edges[1] < 101e9
    calibrator.run("vcom", "set", "5")
    assert after_a_power_cycle(bench) == 99


def test_sweep_visits_each_code_and_goes_back(calibrator):
    bench, codes = calibrator.bench, []
    calibrator.run("vcom", "set", "70")
    with bench.simulation.listen(["dac"], lambda time, levels: codes.append(levels["dac"])):
        result = calibrator.json("vcom", "sweep", "20", "10", "--step", "4", "--dwell", "1ms")
    assert result == {"dac": 70, "swept": [20, 16, 12]}
    assert codes == [70, 20, 16, 12, 70]
    assert calibrator.json("vcom", "sweep", "4.5V", "4.47V", "--dwell", "1ms", *NETWORK)["swept"] == [
        56,
        57,
        58,
    ]


def test_ctrl_c_keeps_the_code_of_a_sweep(calibrator, monkeypatch):
    def interrupt(line, moment):
        raise KeyboardInterrupt

    monkeypatch.setattr("stchips.host.board.serial_line.SerialLine.wait_until", interrupt)
    calibrator.run("vcom", "set", "70")
    assert calibrator.run("vcom", "sweep", "33").stdout == "DAC 33\nStopped at DAC 33\n"
    assert calibrator.bench.level("dac") == 33


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["set", "128"], "0 to 127, not 128"),
        (["store", "5.2"], "volts such as 5.2V"),
        (["store", "5.2V"], "needs --avdd, --r1, --r2 and --rset"),
        (["store", "9V", *NETWORK], "9 V cannot be reached"),
        (["get", *NETWORK[:4]], "add --r2 and --rset"),
        (["sweep", "0", "200"], "not 200"),
    ],
)
def test_a_bad_value_never_reaches_the_bus(calibrator, arguments, cause):
    before = calibrator.bench.simulation.sent.total()
    assert cause in calibrator.refusal("vcom", *arguments)
    assert calibrator.bench.simulation.sent.total() == before


@pytest.mark.parametrize(
    ("pin", "rule"), [("power", "absent"), ("wp_n", "write-protected"), ("sda", "bus-stuck")]
)
def test_a_wiring_fault_is_a_finding(vcom_pair, pin, rule):
    vcom_pair.run("vcom", "set", "1", role="controller")
    vcom_pair.bench.hold(pin, 0)
    (finding,) = vcom_pair.json("vcom", "set", "2", role="controller", status=1)["findings"]
    assert (finding["rule"], finding["severity"]) == (rule, "error")
    vcom_pair.bench.hold(pin, None)
    assert vcom_pair.json("vcom", "set", "3", role="controller") == {"dac": 3}


def test_the_api_checks_codes_before_it_sweeps(calibrator):
    board = VcomControllerBoard.connect(calibrator.bench)
    with pytest.raises(ValueError, match="not 128"):
        board.sweep([1, 128])
    with pytest.raises(ValueError, match="dwell"):
        board.sweep(dwell=float("nan"))
    with pytest.raises(ValueError, match="rset"):
        VcomNetwork(avdd=10, r1=1e3, r2=1e3, rset=0)
