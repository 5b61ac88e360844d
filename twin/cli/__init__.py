"""The `hxtwin` command. Its options and exit statuses are public, but none of these modules is.

Start at `app.py`, which finds the command in `commands` and turns errors into messages. `help_text.py` lays
out `--help`, and `printing.py` prints tables and JSON.
"""
