"""The golden model of the LED drivers."""
