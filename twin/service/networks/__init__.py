"""Networks in the service.

A unit's readings are recorded twice: as they were read, under a name of their own (`records.py`), and as they
were reconciled, under the unit's name. Its engine sees only the second, so the rest of the service treats it
as any other exchanger.

Start at `live.py`, which joins the units' rows and reconciles them. `rerating.py` does that again over stored
readings after a correction, and `plans.py` makes and stores the network's plan.
"""
