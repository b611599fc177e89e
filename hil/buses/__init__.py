"""The FTDI adapter and the protocols that it speaks."""
