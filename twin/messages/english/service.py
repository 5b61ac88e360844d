"""What the service says of itself, of its links and of what people did."""

WORDINGS: dict[str, str] = {}
