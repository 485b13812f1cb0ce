"""The four chips as gateware."""
