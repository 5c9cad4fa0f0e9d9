"""One module for each format of file, each turning bytes into a grid of cells."""
