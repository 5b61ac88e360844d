"""Works results, events and plans out again whenever the record behind them changes.

Start at `queue.py`, which works through the store's requests. For each, `rerating.py` runs a fresh engine
over the record (`rating.py`) and puts its results in place. `resending.py` and `withdrawing.py` then bring
InfluxDB in line. `backlog.py` merges late readings into the record, and `unit_changes.py` decides what an
edited unit of measure means for the stored readings.
"""
