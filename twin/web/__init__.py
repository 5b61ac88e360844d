"""The built-in page, the JSON API and the printable reports. They read the store, never a running engine.

Start at `app.py`, which lists the routers, and `pages.py`, which has one function for each screen. The server
renders a screen whole from `templates/`, and the scripts in `static/` keep it fresh and send its actions to
the API. `fleet.py` says how each unit stands, for these and for the commands. `charts.py` decides what a
chart shows; the browser draws it with uPlot, and `drawing.py` lays it out as SVG for reports.
"""
