"""The serial link between a host and a board: its protocol, and the gateware that speaks it."""
