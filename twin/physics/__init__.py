"""Fluid properties, flow arrangements and correlations, as pure functions of arrays in SI.

It knows nothing of tags or plant files, and is not public. Start at `fluids.py` for properties, which
`tabulate.py` takes from CoolProp once and `cache.py` keeps on disk. `arrangements.py` relates UA to the
outlets. `convection.py`, `phase_change.py` and `friction.py` give films and pressure drops, each with its
source. A property outside its range is NaN, never an error.
"""
