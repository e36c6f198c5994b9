"""Check a model, and check it against other models, engines and tools.

validate/     the errors in one model, and whatever else in it looks like a mistake
diff/         two models against each other, by meaning
compare/      another tool's results against ours, with hypotheses for the differences
crosscheck/   one model by several independent engines
"""
