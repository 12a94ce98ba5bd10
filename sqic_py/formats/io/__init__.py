"""What lies under every format: streams, compression, archives and encodings."""
