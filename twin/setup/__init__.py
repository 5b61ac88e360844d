"""The page of `hxtwin setup`, which writes a plant file from a person's answers, and the simulated example.

Start at `pages.py`, which lists the steps and their fields, and at `actions.py`, which has what each button
does. A `Session` holds the work in progress. Every answer is an edit of the plant file's text (`draft.py`),
and every figure on the page comes from an ordinary replay of that draft (`trial.py`).
"""
