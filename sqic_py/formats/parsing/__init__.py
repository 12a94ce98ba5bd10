"""What the readers of MPS and LP text share."""
