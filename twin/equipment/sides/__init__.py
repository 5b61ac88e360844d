"""A side turns its tags into heat, a driving temperature, and the shape of its film.

Everything rests on one relation:

    duty = conductance(UA, hot.capacity, cold.capacity) * (hot.t_drive - cold.t_drive)

A side chooses `t_drive` and `capacity` so that it holds, and puts in its film whatever else moves clean UA.

    Side                 t_drive        capacity                           The film goes with
    liquid, gas          inlet          flow * mean cp                     flow, and the fluid's properties
    condensing, boiling  saturation     infinite                           heat flux
    humid air on a coil  inlet          flow * cp * total / sensible heat  flow, and the same factor
    air in a tower       wet bulb       duty / rise in wet bulb            both flows, and the slope of
                                                                           saturated enthalpy
    batch                the contents   infinite                           temperature

With zones or storage, the unit's `_as_driving` hands its own mean difference to `_giving`. That puts the hot
`t_drive` where a plain unit of the same UA would pass the same heat.

A side's methods work on arrays in SI, with NaN for unknown, and no reading may make one raise. A row's result
may not depend on the other rows of its block, so iterate a fixed number of times. Keep results smooth in the
readings: the monitor finds the uncertainty by nudging each tag.
"""
