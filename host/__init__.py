"""Talks to a board, real or virtual."""
