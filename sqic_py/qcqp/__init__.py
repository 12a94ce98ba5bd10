"""Problems whose rows have quadratic terms, as files and modelling tools state them, solved with cones."""
