"""Decay modes, their widths, and the channels that generate them."""
