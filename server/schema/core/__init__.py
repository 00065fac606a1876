"""What every subject's types share."""
