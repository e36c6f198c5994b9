"""File formats that etbridge writes. Each module has an `EXPORTER`, named by an entry point."""
