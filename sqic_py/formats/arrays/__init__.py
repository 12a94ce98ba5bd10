"""Problems as named arrays, in `.mat` and `.npz` files."""
