"""What the readers of InfluxDB, SQL and OPC UA history share.

Start at `pages.py`: a `Historian` answers for a span of time with a `Page` of samples, which it makes from
the database's cells with `sifting.py`. `spooling.py` feeds pages to a replay, and `polling.py` turns them
into a live source.
"""
