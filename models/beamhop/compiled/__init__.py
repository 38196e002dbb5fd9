"""What the kernels are built from: the decorators that compile them, and vectors of sub-bands."""
