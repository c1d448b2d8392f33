"""Sparse factors, and the compiled libraries behind them."""
