"""Messages as a kind with typed values, so that each reader gets them in their own units.

Code that has something to say names a kind and gives the values, in SI:

    say("transient_deviation", tag="cold.t_out", miss=2.4, usual=0.3)

The words of every kind are in `english/`. The result is a `Message`: ordinary text, in SI, that also
remembers its kind and values. `Display.text` words it again for a reader. Start at `message.py`; the types
that a value can have are in `values.py`.

This package does no I/O and imports no other part of hxtwin, so every layer can use it.
"""

from twin.messages.message import Message, from_json, say, sentences, to_json, verbatim

__all__ = ["Message", "from_json", "say", "sentences", "to_json", "verbatim"]
