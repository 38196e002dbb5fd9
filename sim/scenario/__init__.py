"""The scenario: its keys, its rules, and its way to and from a file."""
