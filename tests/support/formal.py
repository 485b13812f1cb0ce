"""Runs SymbiYosys on an Amaranth component that holds `Assert`, `Assume` and `Cover` statements."""

from amaranth.back import rtlil

from stchips.boards.toolchain import ToolError, find_tool, run_tool


def prove(harness, folder, *, depth, cover_depth, multiclock=False):
    """Proves every assertion by `depth`-step induction, and reaches every cover within `cover_depth`.

    The harness's input ports, its reset included, are free. Traces of a failure are left in `folder`.
    """
    design = rtlil.convert(harness, name="top")
    assert '"assert"' in design and '"cover"' in design, "a proof needs both assertions and covers"
    (folder / "top.il").write_text(design, encoding="utf-8")
    tools = []
    for option, name in {"yosys": "yosys", "smtbmc": "yosys-smtbmc", "witness": "yosys-witness"}.items():
        tools += [f"--{option}", find_tool(name)]
    for mode, steps in (("prove", depth), ("cover", cover_depth)):
        (folder / f"{mode}.sby").write_text(
            f"[options]\nmode {mode}\ndepth {steps}\nmulticlock {'on' if multiclock else 'off'}\n"
            "[engines]\nsmtbmc yices\n[script]\nread_rtlil top.il\nprep -flatten -top top\n[files]\ntop.il\n"
        )
        try:
            log = run_tool("sby", *tools, "-f", f"{mode}.sby", folder=folder)
        except ToolError as error:
            raise AssertionError(f"{mode} failed in {folder}: {error}") from None
        assert "DONE (PASS" in log, log
