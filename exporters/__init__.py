"""File formats that etbridge writes. Each has an `Exporter`, named by an entry point."""
