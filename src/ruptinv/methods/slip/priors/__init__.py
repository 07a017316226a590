"""What is asked of the slip beside fitting the data."""
