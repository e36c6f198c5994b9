"""Example models, which `etbridge examples` copies out."""
