"""`report` and `explore`: what a page shows. `exporters/html` and `exporters/live` lay it out."""
