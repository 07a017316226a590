"""The linear inversion for slip, with or without records."""
