"""`cutsets`: list the minimal cut sets of a target. `engine/zbdd` finds them."""
