"""The paper's evaluation, run again and set beside what the paper says."""
