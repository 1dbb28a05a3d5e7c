VERSION = "1.0.0"
FORMAT_VERSION = 1  # of model files
