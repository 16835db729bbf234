"""What reports are made of, with no HTML."""
