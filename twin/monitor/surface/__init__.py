"""Joins the rows to the model of the surface in `twin.surface`. It raises no alarm.

Start at `surface.py`, which takes a block's rows through the rest:

    samples      averages the usable rows into hourly samples
    estimator    keeps the clean period and the model's trackers, and feeds them those samples
    compare      gives each row its clean value, and the estimate that held for it
    trend        works out the figure and the band that people see, and what is sudden

`hindsight` reads stored hours again with what is known today.
"""
