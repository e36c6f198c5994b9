"""Answer queries with evidence and interventions, on a model or on a network.

Start with `query.py`. `engines.py` chooses between decision diagrams (`by_diagram.py`) and
variable elimination (`by_tables.py`).
"""
