"""What a cleaning plan says: its reasons and its notes."""

WORDINGS: dict[str, str] = {}
