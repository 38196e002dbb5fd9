"""The terminal and the report. They watch, and change nothing."""
