"""Reads, checks and edits the plant file, and converts the quantities in it to SI.

Start at `loader.py`, which reads a file, and `plant.py`, which describes what it holds.
"""
