"""Raises and clears a unit's alarms, from its rated rows and from the estimate of its surface.

Nothing is estimated here. Start at `chain.py`, which runs the alarms with root causes first, so that a faulty
instrument silences what follows from it. `board.py` holds the delays and the alarms that stand.

To add an alarm, write a class like `DeadDropAlarm` in `dead_drop.py`. It has a `Rule` with a key of its own,
and hands `Board.watch` the rows to judge, the rows in which its condition is on, those in which it is over,
and a function that makes the `Finding`. Put the words in `twin/messages/english`. Then call it in
`AlarmChain.watch`, and list its key in `AlarmChain.keys`, or a restart will clear it.
"""
