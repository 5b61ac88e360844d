"""History from any database that SQLAlchemy reaches. It only ever reads.

Start at `reader.py`, which turns the rows of the user's query into pages of samples. `database.py` runs that
query and words its failures. `dialects.py` has what differs between servers, and `drivers.py` what differs
between their Python drivers.
"""
