"""The test boards as circuits. `python -m hardware` draws them and writes their parts lists."""
