"""The commands. They parse flags, call the package and print."""
