"""InfluxDB 1.x, 2.x and 3, as an output and as a source.

Start at `writer.py`, which delivers the lines of `lines.py` through `endpoints.py`, and the deletions of
`deleting.py`. `queries.py` reads our own points back, and `reader.py` reads a plant's measurements.
"""
