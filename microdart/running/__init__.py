"""Running things: other processes, Ctrl-C, and folders that are written whole or not at all."""
