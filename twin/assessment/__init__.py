"""One story about a unit: its verdict, the evidence for it, and its plan in the light of both.

Every output reads this package, and none works out a cleanliness or a verdict of its own. Start at `assess`
in `assessment.py`. `grade.py` chooses the verdict, and `verdict.py` words it.
"""
