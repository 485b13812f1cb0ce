"""Host-side drivers: legal pin sequences for testing a model of a chip."""
