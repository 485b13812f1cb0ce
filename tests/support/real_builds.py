"""The few builds that the tests make with the real tools, as arguments for the `built` fixture."""

WRITE_TIME = 60e-6

# The largest emulator on the smaller FPGA, which fits only when it is synthesised for size.
LED_EMULATOR = ("emulator", "stp24dp05", "--board", "icestick")
VCOM_EMULATOR = ("emulator", "STVM100DC6F", "--write-time", "60us", "--eeprom", "44", "--pin", "sda=PMOD2.10")
