"""The compiled kernels, in one build for each instruction set."""
