"""Exchangers that share a stream: their readings are reconciled, and their cleanings priced, together.

Nothing here does I/O. `twin/history/networks.py` drives it in a replay, and `twin/service/networks` live.
A *unit* is an exchanger of the plant file. A *member* is what one engine watches: a unit, or a group of units
with nothing measured between them. A *quantity* is a temperature, flow or duty, known by its number.

Once for a plant file (start at `monitored.py`):

- `layout.py` numbers the quantities, and `members.py` finds which of them the instruments can tell.
- `knowable.py` puts that into words for `hxtwin check`.

For each row (start at `reconciler.py`):

- `evidence.py` screens the readings, and `stops.py` settles what a stopped unit leaves of them.
- `balances.py` closes the balances of mass and heat, from `first_guess.py`.
- `drift.py` and `suspects.py` find a sensor that spoils them, and `alarms.py` raises it.

For each plan, from hourly history (start at `plan.py`):

- `condition.py` finds the usual load and each member's deposit, and `films.py` how its k follows the load.
- `steady.py` solves the network for any set of UAs, and `pricing.py` compares such solutions.
- `outlook.py` turns the units' forecasts into jobs, and `schedule.py` finds their best dates.
- `audit.py` lists the corrections, and `notes.py` what the plan leaves out.
"""
