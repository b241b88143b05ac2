"""What is left out or corrected: channels, spans, artifacts, mains, reference."""
