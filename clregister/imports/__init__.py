"""Files from other systems, read into the register."""
