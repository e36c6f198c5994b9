"""`compare`: check another tool's results against ours, and say why they differ.

`pairing.py` matches the names, `our_values.py` computes our side, and `agreement.py` judges each
pair. For what stays unexplained, `hypotheses.py` tries the changes that `suspects.py` proposes.
"""
