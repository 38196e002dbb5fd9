"""The paper's fast algorithms, with their kernels."""
