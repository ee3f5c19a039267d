"""Compiles our own inner loops, written in a small subset of Python, to machine code through LLVM."""
