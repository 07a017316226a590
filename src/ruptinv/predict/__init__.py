"""What a source predicts: the waves that reach stations, and one data set for each kind of data."""
