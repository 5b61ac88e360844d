"""What is said of single rows: instruments, operating limits, the control loop and the dynamic twin."""

WORDINGS: dict[str, str] = {
    "transient_deviation": (
        "{tag:tag} is {miss:temperature_difference} rms away from what the twin expects from the inlets; "
        "the usual is {usual:temperature_difference}. A tag that arrives later than the others does this. "
        "So does a slow thermometer well, a bypass or a part-flooded shell."
    ),
}
