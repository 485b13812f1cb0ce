"""Both ends of an I²C bus."""
