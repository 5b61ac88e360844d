"""Advises when to clean each unit, and says what its fouling costs.

Start at `plan.py`, which chains the stages:

1. `history.py` cuts the monitor's hourly history into cycles, one between each two cleanings.
2. `fit.py` weighs growth laws (`laws.py`) and seasonal paces (`seasons.py`) against each cycle, and
   `forecast.py` carries a sample of those curves into the future. `growth.py` says when that cannot be done.
3. `basis.py` decides what the date rests on: cost, capacity or the fouling limit. `held.py` sees whether a
   controller makes up for the fouling, in which case no heat is lost.
4. `timing.py` finds the date, and `figures.py` adds the money and the chart.

`schedule.py` then fits all units' dates into the site's calendar. The package does no I/O, and never judges
an hour again: the monitor has already told the deposit from outliers, upsets, cleanings and the load.
docs/planning.md is the user's page. Nothing here is public API.

Unless a name says otherwise, "fouling" is a resistance 1/UA in K/W, and times are in seconds.
"""
