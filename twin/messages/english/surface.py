"""What is said of the surface: its cleanliness, its losses and its cleanings."""

WORDINGS: dict[str, str] = {
    "cleanliness": "Cleanliness is {cleanliness:share} ± {points:number} points.",
    "claim": "{cleanliness} {evidence}",
    "like_for_like": "{inlets} it passed {clean:power} when clean, and passes {now:power} now.",
    "unknown_inlets": "At these inlets",
    "one_inlet": "With {only}",
    "both_inlets": "With {hot} and {cold}",
    "inlet": "{stream:inlet}",
    "condensing_inlet": "vapour at {saturation:temperature}",
    "boiling_inlet": "boiling liquid at {saturation:temperature}",
}
