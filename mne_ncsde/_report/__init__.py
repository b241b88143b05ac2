"""Methods text, HTML and tables, from what results hold."""
