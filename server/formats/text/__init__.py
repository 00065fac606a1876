"""What all formats share: archives, encodings, JSON, tables, times and numbers."""
