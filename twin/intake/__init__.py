"""Turns what the instruments send into what the engine takes. The service and a replay both use it.

Start with `derivation`, which applies each tag's formula, scale and offset, and takes a counter's rate from
`counters`. `plausibility` looks for a wrong unit in the plant file. Nothing here does I/O or reads the clock.
"""
