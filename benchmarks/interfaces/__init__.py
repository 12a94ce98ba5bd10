"""The ways in: the import, problem files and other libraries' interfaces."""
