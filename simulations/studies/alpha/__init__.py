"""Alpha, the size of the buffer in frameworks 2 and 3, calibrated by the methods of Haughton (2016)."""
