"""The gfors command."""
