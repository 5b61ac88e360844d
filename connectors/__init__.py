"""Moves readings in and results out. It knows no thermodynamics, and is not part of the public API.

Each kind of source has a package: `files`, `mqtt`, `opcua`, and `sql` and `influxdb` with `historian`.
What a reading means does not depend on where it came from, so the rules for that stand here, once:

- `numbers`: what counts as a number, a unit after it, and words such as "on" and "off".
- `quality`: which quality flags mean good.
- `times`, `zones`: the ways to write a moment.
- `words`: what columns and keys are called, such as those of a time, a value or a device.

Start with `readings`, which says what every live source gives the service.
"""
