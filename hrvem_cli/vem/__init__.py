"""The method itself. Arrays in, arrays out: it knows no file and no case."""
