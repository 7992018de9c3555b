__version__ = "0.3.0"
FORMAT_VERSION = 1  # of output folders and config files
