"""Independent solutions and shared cases for the tests and benchmarks."""
