"""What is said of exchangers that share a stream."""

WORDINGS: dict[str, str] = {}
