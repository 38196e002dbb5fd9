"""The system-level calibration of 3GPP TR 38.821, section 6.1.1."""
