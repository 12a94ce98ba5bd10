"""Problem files: MPS and QPS, the Maros-Meszaros `.mat` layout, and the `.npz` of qpsolvers."""
