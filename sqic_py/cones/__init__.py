"""Second-order cones, by a sequence of QPs on the warm engine."""
