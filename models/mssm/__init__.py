"""The MSSM."""
