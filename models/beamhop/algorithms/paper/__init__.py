"""The paper's fast algorithms."""
