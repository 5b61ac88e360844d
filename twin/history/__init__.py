"""Replays history through the engine, from exported files, a historian or a DataFrame.

Start with `replay`. `matching` pairs the plant file's tags with a file's columns, and `historians` fetches
them from a source instead. Each exchanger is one `job`, which `workers` runs. `writing` and `summary` make
the output files. `frames` is the Python API.
"""
