"""Puts two sides and an arrangement together into a `Unit`, which turns readings into a duty and a UA.

Everything after this package knows an exchanger only as a `Unit`, and no family by name. Start at `unit.py`
for that interface, then `two_sided.py` for how a row is rated, and `build.py` for how a plant file's keys
become a unit. `sides/` has the ways to carry heat, `surfaces/` the clean films from a geometry, and `gauges/`
the further results and default limits. `point.py` rates one operating point.

It does no I/O, and is not public. docs/adding-equipment.md says where a new family goes.
"""
