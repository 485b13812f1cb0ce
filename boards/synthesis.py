"""Two ways to synthesise a design, as Yosys commands that leave `top.json`."""

FOR_SPEED = (
    "read_rtlil top.il",
    # To save cells, ABC lets every path grow as deep as the deepest. An emulated chip's detection logic
    # has to follow CLK, so it is mapped on its own.
    "setattr -mod -set keep_hierarchy 1 *.chip.control",
    "synth_ice40 -top top",
    "setattr -mod -unset keep_hierarchy",
    "flatten -noscopeinfo",
    "write_json top.json",
)

_FLIP_FLOPS = ("$_DFF_?_", "$_DFFE_?P_", "$_DFF_?P?_", "$_DFFE_?P?P_", "$_SDFF_?P?_", "$_SDFFCE_?P?P_")

# `synth_ice40` with three changes, which together fit about a tenth more into a device.
FOR_SIZE = (
    "read_rtlil top.il",
    # A comparison with a constant takes fewer cells as gates than as a carry chain.
    "techmap t:$lt t:$le t:$gt t:$ge",
    "synth_ice40 -top top -run :map_ffs",
    # Eight cells share one enable and one reset, so a net that few flip-flops use would waste a tile.
    "dfflegalize -mince 4 -minsrst 4 " + " ".join(f"-cell {cell} 0" for cell in _FLIP_FLOPS),
    "synth_ice40 -top top -run map_ffs:map_luts",
    "abc -lut 4 -script +strash;dc2;dc2;dch,-f;if,-a,-K,4;mfs2,-a;lutpack,-S,1",
    "ice40_wrapcarry -unwrap",
    "techmap -map +/ice40/ff_map.v",
    "clean",
    "opt_lut -tech ice40",
    "synth_ice40 -top top -run map_cells: -json top.json",
)
