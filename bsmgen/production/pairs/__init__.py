"""The hard stage of runs whose processes are all plain 2 -> 2 ones."""
