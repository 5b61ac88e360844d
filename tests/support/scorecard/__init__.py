"""The scorecard: records whose right answer is known, and how the engine does on them.

Start with `catalogue.py`, which names every case and builds it. `case.py` says what a case holds, and
`judging.py` what counts as a miss. The rest make the cases: `records.py` from measured and simulated plants,
`answers.py` their right events, `laws.py` their random changes, with `planting.py` and `spoiling.py`.
`benchmarks/scorecard.py` prints the score, and `tests/acceptance/test_scorecard.py` keeps it from falling.
"""
