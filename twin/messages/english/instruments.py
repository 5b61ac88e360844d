"""What is said of single rows: instruments, operating limits, the control loop and the dynamic twin."""

from twin.messages.values import SPELLINGS

_UNMEASURABLE = "k cannot be measured: in {share:share} of the recent running rows, "

_TRAP = "More steam goes in than is condensed: the trap blows through, or "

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
    "drop_ignores_flow": (
        "{tag:tag} stays near {drop:pressure_difference} whatever the flow, though it should go about as the "
        "flow squared. Check its impulse lines and the equalising valve. k is not affected."
    ),
    "hot_duty_above": "The hot side's duty is {share:share} above the cold side's",
    "hot_duty_below": "The hot side's duty is {share:share} below the cold side's",
    "imbalance_standing": (
        "{duties}, and has been from the start. That is a meter's calibration, a fluid property or heat "
        "loss. It shifts k itself, but hardly its trend. Check the flow meters first."
    ),
    "imbalance_new": "{duties}; the usual difference is {usual:share+.0f}. {why}",
    "trap_or_steam_meter": _TRAP + "{steam:tag} reads high. Check the trap first.",
    "trap_or_meter": _TRAP + "{steam:tag} or {water:tag} has drifted. Check the trap first.",
    "imbalance_by_shift": (
        "k has not changed if {tags} has shifted, so check that first. "
        "Until then, k is worked out from the other instruments."
    ),
    "leak_looks_alike": "A tube leak would look alike.",
    "imbalance_by_drift": (
        "A drift in {tags} would explain both this and the fall in k. So would a drifting meter on a unit "
        "that is fouling. Check the instruments before cleaning."
    ),
    "imbalance_unexplained": (
        "An instrument has drifted or a tube leaks; the data cannot say which. "
        "Check the meters first: {tags}."
    ),
    "hunting": (
        "The outlet swings by ±{amplitude:temperature_difference} with a period of {period}, although its "
        "load does not. The control loop is hunting. Put it in manual: if the swing stops, check the tuning "
        "and the valve for sticking."
    ),
    "period_in_seconds": "{seconds:number.0f} s",
    "period_in_minutes": "{minutes:number.1f} min",
    "hunting_on_few_rows": (
        "With rows {seconds:number.0f} s apart, the period is only rough and may be shorter, and a loose "
        "thermometer wire would look the same."
    ),
    "above_limit": "{label} is {reading}, above its limit of {bound}.",
    "below_limit": "{label} is {reading}, below its limit of {bound}.",
    # A limit may watch a result of any type. It is shown to four digits, so that it differs from its bound.
    **{f"limit_{kind}": f"{{value:{kind}.4g}}" for kind in SPELLINGS},
    "transient_deviation": (
        "{tag:tag} is {miss:temperature_difference} rms away from what the twin expects from the inlets; "
        "the usual is {usual:temperature_difference}. A tag that arrives later than the others does this. "
        "So does a slow thermometer well, a bypass or a part-flooded shell."
    ),
}
