from pathlib import Path

from cocotb_tools.runner import get_results, get_runner

from support.needs import need_program

TOP = """
module top(
    input clk, sdi, le, oe_n, sdo,
    input scl_o, sda_o, sda_pull,
    input sys_clk, chip_scl, sda_i, wp_n, output sda_oe, output [6:0] dac
);
    tri1 scl, sda;
    assign scl = scl_o === 0 ? 1'b0 : 1'bz;
    assign sda = sda_o === 0 || sda_pull === 1 ? 1'b0 : 1'bz;
    stvm100 chip(
        .sys_clk(sys_clk === 1), .sys_rst(1'b0), .scl(chip_scl !== 0), .sda_i(sda_i !== 0), .wp_n(wp_n === 1),
        .power(1'b1), .sda_oe(sda_oe), .dac(dac)
    );
endmodule
"""


def test_the_cases_pass_in_icarus(stchips, tmp_path, monkeypatch):
    need_program("iverilog")
    top, chip = tmp_path / "top.v", tmp_path / "stvm100.v"
    top.write_text(TOP)
    assert (
        stchips("export", "stvm100", "--sys-clock", "8MHz", "--write-time", "50us", "-o", chip).exit_code == 0
    )
    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner = get_runner("icarus")
    runner.build(sources=[top, chip], hdl_toplevel="top", build_dir=tmp_path, timescale=("1ns", "1ps"))
    results = runner.test(test_module="cocotb_binding_cases", hdl_toplevel="top", build_dir=tmp_path)
    assert get_results(results) == (7, 0)
