// Each exported controller, wired to the exported chip that it drives. No reset is ever given.
`timescale 1ps / 1ps
module controllers;
  reg sys_clk = 0;
  always #41667 sys_clk = ~sys_clk;

  reg [7:0] frame_payload = 0;
  reg frame_valid = 0, scan_valid = 0;
  wire frame_ready, scan_ready, latched, report_valid, report_last, clk, sdi, le, oe_n, sdo;
  wire [3:0] report_kind;
  wire [7:0] report_channel;
  wire [15:0] report_chip, out;
  stp08dp05_controller led_controller(
    .sys_clk, .sys_rst(1'b0), .frame_payload, .frame_valid, .frame_ready, .latched, .brightness(8'd255),
    .command_payload(1'b0), .command_valid(scan_valid), .command_ready(scan_ready), .report_kind, .report_lane(),
    .report_last, .report_channel, .report_chip, .report_valid, .report_ready(1'b1), .busy(),
    .clk, .sdi, .le, .oe_n, .sdo);
  stp08dp05 leds(.sys_clk, .sys_rst(1'b0), .clk, .sdi, .le, .oe_n, .temperature(8'd25), .fault(16'h0400), .sdo, .out);

  reg [7:0] pixels_level = 0;
  reg [3:0] pixels_channel = 0;
  reg pixels_valid = 0, swap_valid = 0;
  wire pixels_ready, swap_ready, panel_clk, panel_sdi, panel_le, panel_oe_n, panel_sdo;
  wire [15:0] panel_out;
  stp16cpc26_display display(
    .sys_clk, .sys_rst(1'b0), .pixels_level, .pixels_channel, .pixels_valid, .pixels_ready, .swap_valid,
    .swap_ready, .brightness(8'd255), .command_payload(1'b0), .command_valid(1'b0), .report_ready(1'b1),
    .clk(panel_clk), .sdi(panel_sdi), .le(panel_le), .oe_n(panel_oe_n), .sdo(panel_sdo));
  stp16cpc26 panel(sys_clk, 1'b0, panel_clk, panel_sdi, panel_le, panel_oe_n, 8'd25, panel_sdo, panel_out);

  reg [1:0] command_op = 0;
  reg [6:0] command_code = 0;
  reg command_valid = 0, power = 1;
  wire command_ready, response_valid, scl_oe, host_sda_oe, chip_sda_oe, wp_n;
  wire [2:0] response_result;
  wire [6:0] response_code, dac;
  wire sda = ~(host_sda_oe | chip_sda_oe);
  stvm100_controller vcom_controller(
    .sys_clk, .sys_rst(1'b0), .command_op, .command_code, .command_valid, .command_ready, .response_result,
    .response_code, .response_valid, .response_ready(1'b1), .scl_i(~scl_oe), .scl_oe, .sda_i(sda),
    .sda_oe(host_sda_oe), .wp_n);
  stvm100 vcom(sys_clk, 1'b0, ~scl_oe, sda, wp_n, power, chip_sda_oe, dac);
endmodule
