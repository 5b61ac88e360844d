"""OPC UA: reading other servers, and serving our results.

For live values start at `source.py`. It opens a session (`session.py`), fills the gap since the last one
(`history.py`), and then subscribes or polls (`feed.py`). `reader.py` reads history for a replay, and
`browse.py` lists nodes. `server.py` is our own read-only server, for SCADA.
"""

import logging

# asyncua logs a traceback for each failed attempt. We report a link's state once, in our own words.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)
