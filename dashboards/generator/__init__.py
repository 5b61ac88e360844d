"""Writes the dashboards' JSON. Each dashboard is one module with a `build`; start at `fleet.py`.

A panel is a kind from `panels.py`, a query from `queries.py`, and a look for each column from `looks.py`.
"""
