"""`crosscheck`: solve one model by decision diagrams, pgmpy, exact fractions and SCRAM."""
