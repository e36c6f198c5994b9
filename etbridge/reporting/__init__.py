"""`report`: choose and run the analyses that a report shows. `exporters/html` lays them out."""
