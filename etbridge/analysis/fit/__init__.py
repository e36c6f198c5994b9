"""`fit`: estimate the probabilities of branches and components from records of incidents."""
