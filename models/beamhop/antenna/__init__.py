"""The satellite's antenna. Each pattern has a file."""
