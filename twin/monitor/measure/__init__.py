"""Turns a block of readings into rated rows: each row's state, duty and UA, and how far to trust them.

It knows nothing of the surface's history, and raises no alarm. Start at `Measurer.measure` in `chain.py`,
which takes these steps and returns a `Rows`:

    pace          how far apart the rows are, and where the gaps are
    screen        which readings are flawed; it first asks `standstill` whether the unit stands, then `frozen`
    reconcile     one duty from all that measure it, the UA, and what each instrument's error does to them
    activity      running, stopped, invalid or without data; `total_loss` tells that from a stop
    crosses       temperatures that cannot be true together
    warm_up       the time after a start in which k is not yet the surface's
    steady        steady or transient
    imbalance     how far two duties differ, and which instrument is to blame; `stand_in` fills in a lost one

`dynamics` and `lags` are the dynamic twin. `control` and `disturbances` follow a controlled outlet.

Every stage works on whole arrays, with tags down and rows across, in SI, and with NaN for unknown. It may
look along the rows only through `twin.monitor.filters`, with its state in a `Memory`. That keeps the results
the same however rows are cut into blocks, and when like units are rated side by side.
"""
