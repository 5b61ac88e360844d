"""The service's watch over itself: its links, the clocks, and the store.

Start at `link_monitor.py`, which turns every trouble into an alarm. `store_care.py` checks and backs up the
store, `damage_alarms.py` and `clock_check.py` word two kinds of trouble, and `health.py` serves `/health`.
"""
