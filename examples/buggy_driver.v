// Sends `pattern` to one STP16CPC26 again and again. Unless FIXED is set, it has a bug.
module buggy_driver #(parameter FIXED = 0) (
    input sys_clk,
    input [15:0] pattern,
    output reg clk = 0,
    output reg sdi = 0,
    output reg le = 0,
    output reg oe_n = 1
);
    reg [5:0] tick = 0;

    always @(posedge sys_clk) begin
        tick <= tick == 33 ? 6'd0 : tick + 6'd1;
        clk <= tick[0] && tick < 32;
        le <= tick == 32;
        if (tick == 33) oe_n <= 0;
        // The bug: SDI changes in the tick in which CLK rises, not the one before.
        if (tick[0] == (FIXED == 0)) sdi <= pattern[~tick[4:1]];
    end
endmodule
