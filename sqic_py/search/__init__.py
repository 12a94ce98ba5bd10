"""Branch and bound: one tree search, over any relaxation."""
