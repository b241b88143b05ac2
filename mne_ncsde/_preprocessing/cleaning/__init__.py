"""Bad channels and spans, artifacts, line noise and the reference."""
