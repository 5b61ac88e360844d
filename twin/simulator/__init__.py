"""A simulated plant to try the monitor on. It shares no property, correlation or solver with the monitor.

Start with `scenario.py`: a `Scenario` names a unit (`units.py`), its load (`conditions.py`) and what is
planted in it (`faults.py`), and runs into the readings of its instruments, with the truth beside them.
`plant_file.py` writes the plant file that goes with it. `train.py` simulates exchangers that share a stream.

Rows up to 30 s apart are stepped through time, and slower ones are steady states. Air and flooding take a
share of the surface out of use. The deposit is even, and ignores velocity and wall temperature. No heat is
lost while a unit runs.
"""
