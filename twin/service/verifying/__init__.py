"""What `hxtwin verify` does. Start at `verification.py`.

It looks for damage, compares the store's results with a fresh rating of its record (`against_record.py`), and
compares InfluxDB with the store (`against_influxdb.py`). It changes nothing.
"""
