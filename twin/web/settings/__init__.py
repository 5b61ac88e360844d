"""A unit's settings on its page: prices, limits, priorities, the clean period and changes of hardware.

`fields.py` lists what may be changed, which is never an address or a secret. `editing.py` checks an edit,
writes it into the plant file and can undo it. `routes.py` serves the form and the API. The service then
loads the file again: see `twin/service/applying_edits.py`.
"""
