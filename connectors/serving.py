"""The event loop for whatever listens on a port."""

import asyncio
from collections.abc import Coroutine
from typing import Any


def serve(main: Coroutine[Any, Any, None]) -> None:
    """Run a server on a selector event loop.

    Windows' default loop closes the listening socket after one failed accept (CPython issue 93821).
    """
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)
