"""`analyze` and `analyze_each`: the value of every outcome, exactly, by cut sets or as bounds."""
