"""`diff`: compare two models by meaning.

`joint.py` puts both into one circuit and `outcomes.py` pairs their sequences. `data.py` compares
their numbers, and `effects.py` their results.
"""
