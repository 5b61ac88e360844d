"""What is said of exchangers that share a stream."""

WORDINGS: dict[str, str] = {
    # A sensor that the balances blame.
    "network_sensor_off": "{sensor} reads {error}, by the balances of {network:verbatim}.",
    "network_sensor_or_rivals": (
        "The balances of {network:verbatim} do not close. {sensor} may read {error}, but so could: {rivals}."
    ),
    "network_off_by_kelvin": "about {size:temperature_difference} {way}",
    "network_off_by_share": "about {size:share} {way}",
    "network_always_off": (
        "It has been so from the start, so it hides no change. Check the fluids and units too."
    ),
    "network_calibrate_one": "Find the one that is wrong, and calibrate it.",
    "network_stand_in_calibrate": "The other readings stand in for it. Calibrate it.",
    "network_or_new_fluid": (
        "A change in the composition of {stream:verbatim} looks the same. If it varies, set cp_varies."
    ),
    # A sensor with no usable reading.
    "network_sensor_lost": "{tag:tag} {flaw}. {effect} Check the sensor, its wiring and the tag's address.",
    "network_stand_in": "The other readings of {network:verbatim} stand in for it.",
    "network_units_unrated": "Meanwhile {units:verbatim} cannot be rated.",
    "network_nobody_needs": "No unit's rating needs it at present.",
    # A unit that runs, and that the network cannot give its values.
    "network_unrated": "{name:verbatim} has run for {span:duration} without a rating. {why}",
    "network_unrated_as_group": "It is rated as one, which cannot be done with {units:verbatim} out.",
    "network_unrated_for_lack": "The readings of {network:verbatim} do not tell its {tags} {cause}",
    "network_while_stopped": "with {units:verbatim} stopped. An instrument of its own would cure that.",
    "network_by_load": (
        "at this load, as when parallel branches end at one temperature. "
        "An instrument of its own would cure that."
    ),
    "network_rated_again": "It is rated again.",
}
