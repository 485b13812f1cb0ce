"""The golden model of the STVM100."""
