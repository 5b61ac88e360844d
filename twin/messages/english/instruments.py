"""What is said of single rows: instruments, operating limits, the control loop and the dynamic twin."""

_UNMEASURABLE = "k cannot be measured: in {share:share} of the recent running rows, "

WORDINGS: dict[str, str] = {
    "tag_bad": "{tag:tag} has bad quality. {effect} Check the transmitter, its wiring and the tag's address.",
    "tag_stale": "{tag:tag} is stale. {effect} Its source is connected, so check the device that sends it.",
    "tag_missing": "{tag:tag} is missing. {effect} Check that it is still recorded, and under this name.",
    "tag_sentinel": (
        "{tag:tag} reads a failure code ({reading:verbatim}). {effect} "
        "Check the sensor and its wiring for a break or a short."
    ),
    "tag_range": (
        "{tag:tag} is out of range ({reading:verbatim}). {effect} "
        "Check the sensor, its wiring, and the tag's unit in the plant file."
    ),
    "tag_frozen": (
        "{tag:tag} is frozen ({reading:verbatim}). {effect} "
        "It used to move. Check for a blocked line, a forced value or a hung transmitter."
    ),
    "k_needs_tag": "k cannot be worked out without it.",
    "k_does_without_tag": "k does not need it.",
    "several_tags_frozen": (
        "Every reading is frozen at once ({tags}), so k cannot be worked out. "
        "Check the controller, the logger or the link that they share."
    ),
    "several_tags_sentinel": (
        "Several thermometers have dropped to exactly zero ({tags}), as dead channels do. "
        "Check the input card, the cable or the power supply that they share."
    ),
    "impossible_cold_out_too_warm": (
        _UNMEASURABLE + "the cold outlet is at or above the hot side. "
        "Either {outlet:tag} reads high, or {other:tag} reads low."
    ),
    "impossible_hot_out_too_cold": (
        _UNMEASURABLE + "the hot outlet is at or below the cold side. "
        "Either {outlet:tag} reads low, or {other:tag} reads high."
    ),
    "check_gauge_or_absolute": "Check whether that pressure is gauge or absolute.",
    "compare_when_idle": "Compare the two with the unit idle.",
    "impossible_reversed": (
        _UNMEASURABLE + "the temperatures show heat going the wrong way. "
        "Look for swapped inlet and outlet tags, or swapped sides."
    ),
    "impossible_beyond_arrangement": (
        _UNMEASURABLE + "this arrangement cannot give these temperatures. "
        "Check the arrangement and the number of shells, then the thermometers."
    ),
    "impossible_fluid_range": (
        _UNMEASURABLE + "a fluid is outside its declared phase or its property range. "
        "Check each side's fluid, process and pressure, and whether that is gauge. "
        "Air and flue gas are known up to 2327 °C."
    ),
    "meter_reads_no_flow": (
        "{tag:tag} reads no flow, yet the other side shows {duty:power} passing. "
        "The meter has failed or is below its range, or the other side's heat goes elsewhere."
    ),
    "transient_deviation": (
        "{tag:tag} is {miss:temperature_difference} rms away from what the twin expects from the inlets; "
        "the usual is {usual:temperature_difference}. A tag that arrives later than the others does this. "
        "So does a slow thermometer well, a bypass or a part-flooded shell."
    ),
}
