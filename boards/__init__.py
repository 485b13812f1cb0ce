"""Bitstreams for iCE40 boards."""
