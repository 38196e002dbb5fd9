"""The parts of tools/replicate_paper.py."""
