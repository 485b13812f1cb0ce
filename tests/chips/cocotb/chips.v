// All four exported chips, so that Verilator compiles once. The LED drivers share their inputs.
`timescale 1ps / 1ps
module chips;
  /* verilator public_flat_rw_on */
  reg sys_rst = 0, leds_run = 1;
  reg clk = 0, sdi = 0, le = 0, oe_n = 1, dm_n = 1, dg = 1, df0 = 1, df1 = 1;
  reg [7:0] temperature = 25;
  reg [23:0] fault = 0;
  wire [31:0] stp16cpc26_out;
  wire [23:0] stp08dp05_out, stp24dp05_out;
  wire stp16cpc26_sdo, stp08dp05_sdo, stp24dp05_sdo, ef_n, tf_n;

  reg scl = 1, host_sda = 1, wp_n = 0, power = 1;
  wire sda_oe;
  wire sda = host_sda & ~sda_oe;
  wire [6:0] dac;
  /* verilator public_off */

  reg sys_clk = 0;
  always begin
    #10417 sys_clk = 1;
    #10416 sys_clk = 0;
  end
  wire led_clk = sys_clk & leds_run;

  stp16cpc26 two(led_clk, sys_rst, clk, sdi, le, oe_n, temperature, stp16cpc26_sdo, stp16cpc26_out);
  stp08dp05 three(led_clk, sys_rst, clk, sdi, le, oe_n, temperature, fault, stp08dp05_sdo, stp08dp05_out);
  stp24dp05 one(led_clk, sys_rst, clk, sdi, le, oe_n, oe_n, oe_n, dm_n, dg, df0, df1, temperature, fault,
                stp24dp05_sdo, stp24dp05_out, ef_n, tf_n);
  stvm100 vcom(sys_clk, sys_rst, scl, sda, wp_n, power, sda_oe, dac);
endmodule
