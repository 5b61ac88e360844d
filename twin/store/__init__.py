"""The store: the SQLite file that holds a plant's record, and through which commands reach the service.

The record is each exchanger's readings (`readings.py`) and what people have said of it (`facts.py`). All else
is worked out from those: single results (`rows.py`), hourly history (`hours.py`), the journal, the alarm
list, and each engine's saved state (`states.py`). Work for the service waits in `requests.py`, and what it
has to send in `outbox.py`.

Start at `store.py`, whose `Store` has one attribute for each of these. `database.py` is the connection,
`migrations.py` the tables, and `seals.py`, `damage.py` and `mending.py` deal with damage. Times are seconds
since 1970 in UTC, and results are in SI.
"""
