"""The model that explains every change of k, on hourly samples. docs/model.md gives its equations.

    ln(1/UA) = ln(clean(conditions; θ) + deposit) + upset + shift + drift + wander + noise

It knows no rows and raises no alarm: `twin.monitor` feeds it samples and reads its estimates. Read the
modules in this order:

    tuning      every number that the model uses, with its unit and its origin
    states      what is estimated, and the records that go in and come out
    samples     how a table of hourly means becomes those records
    jumps       the events that can change the states at once, each with its chance
    kalman      how the states move between samples, and what one sample says of them
    histories   the few likeliest sequences of events, followed side by side
    noise       how much the unit scatters and wanders, learned from its record
    swings      which changes of load may teach the model
    merging     which histories are kept
    beliefs     what they agree on
    tracker     one unit's histories from day to day, and the cleanings that they agree on
    smoothing   the past, read again with all that is known today

The clean unit is in `reference`, with its `conditions` and `priors`. `fitting` and `calibrate` learn it
from a clean period.
"""
