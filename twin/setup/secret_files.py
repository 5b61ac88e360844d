"""Keeps passwords and secret addresses out of the plant file, which gets copied and mailed."""

import os
from pathlib import Path

from twin.errors import InputError


def kept_apart(path: Path, secret: str) -> str:
    """Write a secret to a file beside the plant file that only its owner can read.

    Returns what the plant file says in its place.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(
            path, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            file.write(secret)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Check the folder's permissions."
        ) from None
    return f"${{file:{path.name}}}"
