"""What follows a solve: re-solves, warm starts, paths and derivatives."""
