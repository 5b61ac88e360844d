"""The always-on service: it turns live readings into rows, rates them, stores the results and sends them on.

Start at `runtime.py`, which builds everything for one version of the plant file and turns it a step at a
time. `service.py` gives that a thread, the store's lock and the page, and reloads it.

A reading passes through `feed.py`, `live_tag.py`, `aligner.py`, `live_exchanger.py` and `recorder.py` into
the store, and through `sender.py` to the outputs. `corrections` works results out again when the record
changes, `supervision` watches the links and the store, `verifying` is `hxtwin verify`, and `networks` is for
exchangers that share a stream. Commands reach the service through `requests.py` and `backfill.py`.
"""
