"""Problems with known answers, and judges of answers that use NumPy alone."""
